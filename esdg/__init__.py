"""Earliest arrivals and fastest trips on public transport timetables.

The names in `__all__` are the public interface. Every submodule is private.
"""

from typing import TYPE_CHECKING, Any

from esdg.support.errors import EsdgError, EsdgWarning

if TYPE_CHECKING:
    from esdg.network import Network
    from esdg.planning.summary import summary

__all__ = ["EsdgError", "EsdgWarning", "Network", "summary"]


def __getattr__(name: str) -> Any:
    """Import `Network` or `summary` when it is first asked for. Both need numba, which `esdg --help` must not load."""
    if name == "Network":
        from esdg.network import Network
        from esdg.planning.docstrings import explain_parameters

        explain_parameters(Network)
        return Network
    if name == "summary":
        from esdg.planning.summary import summary

        return summary
    raise AttributeError(f"module 'esdg' has no attribute {name!r}")
