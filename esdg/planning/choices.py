"""`Pairs` is defined in ends.py."""

from esdg.planning.ends import Pairs

__all__ = ["Pairs"]
