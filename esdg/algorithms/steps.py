"""What a traced kernel can say that it is doing, so that another thread can sample where its time goes."""

from enum import IntEnum


class Step(IntEnum):
    OUTSIDE = 0
    """No query is under way."""
    CHAIN_EDGE = 1
    OTHER = 2
