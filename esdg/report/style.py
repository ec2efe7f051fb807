"""One colour and marker for each algorithm, in every plot."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib

_RC: Any = {
    "font.size": 11,
    "text.parse_math": False,  # a name with dollar signs stays text
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": 11,
    "grid.color": "#e2e2e2",
    "legend.frameon": False,
    "legend.fontsize": 10,
    "pdf.fonttype": 42,
}
NEUTRAL = "#444444"

# Paul Tol's "muted" colours, which colour-blind readers can tell apart. Markers differ as well.
# An algorithm's EAT and FPD forms look alike.
_FAMILIES = {
    "stream": ("#332288", "s"),
    "stream-pruned": ("#88CCEE", "s"),
    "trg": ("#117733", "^"),
    "trg-pruned": ("#44AA99", "v"),
    "naive": ("#999999", "X"),
    "esdg": ("#882255", "o"),
    "esdg-noskip": ("#999933", "P"),
    "esdg-nobits": ("#DDCC77", "p"),
    "fast": ("#CC6677", "D"),
    "batch": ("#AA4499", "*"),
}
_SPARE_COLOURS = ("#000000", "#EE7733", "#0077BB", "#663333")
_SPARE_MARKERS = ("h", "<", ">", "d", "8")

Looks = dict[str, dict[str, Any]]


@contextmanager
def drawing() -> Iterator[None]:
    with matplotlib.rc_context(_RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def looks(algorithms: Iterable[str]) -> Looks:
    names = list(algorithms)
    others = sorted({name[4:] for name in names} - _FAMILIES.keys())
    spare = {
        family: (_SPARE_COLOURS[at % len(_SPARE_COLOURS)], _SPARE_MARKERS[at % len(_SPARE_MARKERS)])
        for at, family in enumerate(others)
    }
    return {
        f"{problem}-{family}": {"color": colour, "marker": marker}
        for family, (colour, marker) in (_FAMILIES | spare).items()
        for problem in ("eat", "fpd")
    }
