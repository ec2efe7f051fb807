"""One colour and marker for each algorithm, in every plot."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath

from esdg.algorithms.registry import ALGORITHMS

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

# Mostly Paul Tol's "muted" and "vibrant" colours, which colour-blind readers can tell apart.
_FAMILIES: dict[str, tuple[str, Any]] = {
    "stream": ("#332288", "s"),
    "stream-pruned": ("#88CCEE", "d"),
    "trg": ("#117733", "^"),
    "trg-pruned": ("#44AA99", "v"),
    "naive": ("#999999", "X"),
    "esdg": ("#882255", "o"),
    "esdg-noskip": ("#999933", "P"),
    "esdg-nobits": ("#DDCC77", "p"),
    "fast": ("#CC6677", "D"),
    "batch": ("#AA4499", "*"),
    "csa": ("#EE7733", "<"),
    "raptor": ("#0077BB", ">"),
    "rider": ("#CC3311", "h"),
    "rider-batch": ("#663333", (4, 1, 0)),
}
_OWN_COLOURS = ("#000000", "#CC3311", "#0077BB", "#117733", "#AA4499")

Looks = dict[str, dict[str, Any]]


@contextmanager
def drawing() -> Iterator[None]:
    with matplotlib.rc_context(_RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def looks(algorithms: Iterable[str]) -> Looks:
    """No two are alike. An FPD algorithm differs from its EAT form in both, and a user's own is a number."""
    (colours, markers), found = zip(*_FAMILIES.values(), strict=True), Looks()
    for at, family in enumerate(_FAMILIES):
        for problem, colour, shape in (("eat", at, at), ("fpd", at - 9, at - 5)):
            size = 9 if markers[shape] in ("*", (4, 1, 0)) else 6.5
            found[f"{problem}-{family}"] = {"color": colours[colour], "marker": markers[shape], "markersize": size}
    for at, name in enumerate(name for name in algorithms if name not in ALGORITHMS):
        text = TextPath((0, 0), str(at + 1), prop=FontProperties(weight="bold"))
        marker = Path(text.vertices - text.get_extents().corners().mean(axis=0), text.codes)
        look = {"color": _OWN_COLOURS[at % len(_OWN_COLOURS)], "marker": marker, "markeredgewidth": 0.3}
        found[name] = look | {"markersize": 8 if at < 9 else 13}
    return found
