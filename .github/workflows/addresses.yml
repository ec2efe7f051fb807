# Fails when an address in a shipped config no longer serves its file.
name: Addresses
on:
  schedule:
    - cron: "17 5 * * 1"
  workflow_dispatch:
permissions:
  contents: read
jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
      - run: pip install ".[pipeline]"
      - run: >-
          python -m esdg.pipeline.addresses config.yaml workflow/configs/live.yaml workflow/configs/real.yaml
          workflow/configs/real_folders.yaml workflow/configs/real_new_york.yaml
        env:
          TRAFIKLAB_KEY: ${{ secrets.TRAFIKLAB_KEY }}
