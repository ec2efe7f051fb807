"""How the plots look: their font, and one colour and marker for each algorithm."""

import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.font_manager import FontEntry, FontProperties, findfont, fontManager
from matplotlib.path import Path
from matplotlib.textpath import TextPath

from esdg.algorithms.problems import PROBLEMS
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
_FONT = "DejaVu Sans"
_LATIN = [*range(0x20, 0x180), *map(ord, "–−")]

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
    "rider-esdg": ("#009988", "H"),
    "dijkstra": ("#555555", "8"),
    "tb": ("#EE3377", (3, 1, 0)),
}
_STARS = ("*", (4, 1, 0), (3, 1, 0))
_OWN_COLOURS = ("#000000", "#CC3311", "#0077BB", "#117733", "#AA4499")

Looks = dict[str, dict[str, Any]]


@contextmanager
def drawing() -> Iterator[None]:
    with matplotlib.rc_context(_RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


@contextmanager
def small_font() -> Iterator[None]:
    """Draw with a copy of the font that has Latin letters alone, and with the whole font for any others.

    Each PDF embeds the letters that it uses. Cutting them out of the whole font takes as long as drawing the plot.
    """
    from fontTools import subset

    options = subset.Options(layout_features=["kern"], glyph_names=True, notdef_outline=True)
    options.drop_tables += ["FFTM", "MATH"]
    subsetter = subset.Subsetter(options)
    subsetter.populate(unicodes=_LATIN)
    with tempfile.TemporaryDirectory() as folder, subset.load_font(findfont(_FONT), options) as font:
        subsetter.subset(font)
        # matplotlib remembers where it found a font, so each copy needs a name of its own.
        entry = FontEntry(fname=f"{folder}/font.ttf", name=folder, size="scalable", weight=400)
        font.save(entry.fname)
        fontManager.ttflist.append(entry)
        try:
            with matplotlib.rc_context({"font.family": [entry.name, _FONT]}):
                yield
        finally:
            fontManager.ttflist.remove(entry)


def looks(algorithms: Iterable[str]) -> Looks:
    """Return a look for every built-in family and for each of these algorithms. No two are alike.

    Each problem takes the families' colours and markers shifted by other steps. Any other algorithm is a number.
    """
    colours, markers = zip(*_FAMILIES.values(), strict=True)
    found = Looks()
    for shift, problem in enumerate(PROBLEMS.values()):
        for at, family in enumerate(_FAMILIES):
            if (name := f"{problem.key}-{family}") in ALGORITHMS:
                colour, marker = colours[(at - 9 * shift) % len(colours)], markers[(at - 5 * shift) % len(markers)]
                found[name] = {"color": colour, "marker": marker, "markersize": 9 if marker in _STARS else 6.5}
    for at, name in enumerate([name for name in algorithms if name not in found]):
        text = TextPath((0, 0), str(at + 1), prop=FontProperties(weight="bold"))
        marker = Path(text.vertices - text.get_extents().corners().mean(axis=0), text.codes)
        look = {"color": _OWN_COLOURS[at % len(_OWN_COLOURS)], "marker": marker, "markeredgewidth": 0.3}
        found[name] = look | {"markersize": 8 if at < 9 else 13}
    return found
