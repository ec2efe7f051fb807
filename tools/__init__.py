"""The maintainers' measurements of whole calls, as users make them. They are not installed.

Run each from a checkout, as `python -m tools.NAME -h`:

    calls           users' calls beside those of another release
    costs           building, opening and a whole matrix on the synthetic London
    door_to_door    matrices between points, beside other libraries
    studies         an edit, draws, and more workers

They all describe their jobs to `driver`, which runs each side of a comparison in a `worker` process.
"""
