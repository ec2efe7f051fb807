"""Arguments that users may give as one value or as several."""

from collections.abc import Iterable
from typing import Any

import numpy as np


def listed(given: Any) -> Iterable[Any]:
    return given if np.iterable(given) and not isinstance(given, str) else [given]
