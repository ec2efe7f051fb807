"""Defaults that the class and the command share."""

WALK_SPEED = 1.25
"""Metres a second."""
WALK_ON_STREETS = 400
"""Metres."""
CHANGE_TIME = 120
STEP = 60
TILES = "https://basemaps.cartocdn.com/light_all/{z}/{x}/{y}.png"
"""OpenStreetMap's own servers refuse pages that are opened from a file."""
TILES_CREDIT = "© OpenStreetMap contributors © CARTO"
