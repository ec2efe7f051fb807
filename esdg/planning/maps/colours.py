"""The colours of maps."""

from collections.abc import Sequence

import numpy as np

VIRIDIS = ("#fde725", "#90d743", "#35b779", "#21918c", "#31688e", "#443983", "#440154")
GAINS = ("#c4ddf2", "#94c2e6", "#5aa0d8", "#2673bd", "#0a4a9c")
LOSSES = ("#fdd9b0", "#fdb572", "#fb8a38", "#dc540a", "#a33403")
"""With `GAINS`, the colours of a change, from small to large. The colour-blind can tell blue from orange."""
DISTINCT = ("#0077bb", "#ee7733", "#117733", "#cc3311", "#aa4499", "#33bbee", "#999933", "#332288", "#ee3377")
"""Colours for things without an order, such as routes. They are from Paul Tol's schemes."""
OVER_ZONES = ("#e6007e", "#000000", "#ff7f00", "#8c510a", "#00c8ff")
"""Colours for the edges of isochrones, which must stand out from every colour of `VIRIDIS`."""
MISSING = "#d9d9d9"
SAME = "#ffffff"
# Where a change has no size, or no percentage. They differ in lightness, so that the colour-blind can tell them apart.
GAINED = "#12a883"
LOST = "#260d00"
GAIN_FROM_ZERO = "#005c4d"
LOSS_FROM_ZERO = "#ffe100"

ADDED_LINE = "#d7191c"
CHANGED_LINE = "#8a1fb4"
REMOVED_LINE = "#000000"
WALK = "#222222"

Band = tuple[str, str]
"""A colour and its label in the legend."""


def ramp(palette: Sequence[str], count: int) -> list[str]:
    """Return `count` evenly spaced colours from the first of a palette to its last. A single one is its middle."""
    anchors = np.linspace(0, 1, len(palette))
    wanted = np.linspace(0, 1, count) if count > 1 else [0.5]
    channels = np.transpose([list(bytes.fromhex(colour[1:])) for colour in palette])
    mixed = np.transpose([np.interp(wanted, anchors, channel) for channel in channels])
    return [f"#{bytes(colour).hex()}" for colour in mixed.round().astype(np.uint8)]


def distinct(number: int) -> str:
    """Return the colour of a numbered thing without an order. The colours repeat once all are used."""
    return DISTINCT[number % len(DISTINCT)]
