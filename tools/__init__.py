"""The maintainers' scripts, which are not installed. Four measure whole calls, as users make them.

Run each from a checkout, as `python -m tools.NAME -h`:

    calls           users' calls beside those of another release
    costs           building, opening and a whole matrix on the synthetic London
    door_to_door    matrices between points, beside other libraries
    studies         an edit, draws, and more workers

They all describe their jobs to `driver`, which runs each side of a comparison in a `worker` process.

`python -m tools.options` and `python -m tools.config_keys` write docs/reference/options.md and config.md.
"""
