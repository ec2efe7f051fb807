# Like .ci/run, with the two Chicagos downloaded. Tests that need ../shared skip.
name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  check:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    # macOS is untried: none of this has been run there yet. Until it has passed, it does not fail the workflow.
    continue-on-error: ${{ matrix.os == 'macos-latest' }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
      - run: make lint
      - run: make smoke
      - run: make test-all
      - uses: actions/upload-artifact@v6
        if: always()
        with:
          name: report-${{ matrix.os }}
          path: |
            results/smoke/report.html
            results/smoke/*/logs
