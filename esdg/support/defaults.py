"""Defaults that the class and the command share."""

WALK_SPEED = 1.25
"""Metres a second."""
WALK_ON_STREETS = 400
"""Metres."""
CHANGE_TIME = 120
STEP = 60
TILES = "https://tiles.openfreemap.org/styles/positron"
"""It needs no key, and serves pages that are opened from a file, which OpenStreetMap's own servers refuse."""
