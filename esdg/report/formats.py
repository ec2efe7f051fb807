"""Numbers and tables as text for people."""

import math
import numbers
import re
from collections.abc import Iterable

import pandas as pd

_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "×": r"$\times$",
    "\n": " ",
}


def figure(value: object) -> str:
    """Return a number to three significant digits, a whole number in full, and a missing value as a dash."""
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if not isinstance(value, numbers.Real):
        return str(value)
    number = float(value)
    if not math.isfinite(number) or number.is_integer() or abs(number) >= 100:
        return f"{number:,.0f}"
    return f"{number:.{2 - math.floor(math.log10(abs(number)))}f}"


def latex(frame: pd.DataFrame) -> str:
    """Return a tabular that needs no package."""

    def line(cells: Iterable[object]) -> str:
        escaped = (re.sub("(?s).", lambda sign: _LATEX.get(sign[0], sign[0]), figure(c)) for c in cells)
        return " & ".join(escaped).replace("–", "--") + r" \\"

    alignment = "".join("r" if pd.api.types.is_numeric_dtype(kind) else "l" for kind in frame.dtypes)
    rows = map(line, frame.itertuples(index=False))
    return "\n".join(
        [rf"\begin{{tabular}}{{{alignment}}}", line(frame.columns), r"\hline", *rows, r"\end{tabular}", ""]
    )
