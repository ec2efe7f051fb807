# Like .ci/run, with the two Chicagos downloaded from their pinned commits. Tests that need ../shared skip.
name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
      - run: make lint
      - run: make test
      - run: .ci/smoke results --configfile workflow/configs/real.yaml .ci/download.yaml
      - uses: actions/upload-artifact@v6
        if: always()
        with:
          name: report
          path: |
            results/report.html
            results/*/logs
