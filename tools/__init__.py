"""The maintainers' scripts, which are not installed. Run each from a checkout, as `python -m tools.NAME`:

    performance     measures all that docs/reference/performance.md shows, and saves it in reference/
    engines         times the planner's choice beside every engine that it could choose
    figures         writes the figures in reference/ into the docs
    options         writes docs/reference/options.md
    config_keys     writes docs/reference/config.md

Whole calls are described to `driver`, which runs each side of a comparison in a `worker` process.
"""
