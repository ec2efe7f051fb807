"""Which derived graphs are saved with a network."""

from esdg.algorithms.contracted.layouts import Layouts
from esdg.algorithms.instance import NetworkInstance
from esdg.algorithms.paper.graphs import LAYOUT_VERSION
from esdg.support.files import PathLike


def save_network(instance: NetworkInstance, path: PathLike) -> None:
    """Write the network's contents, and its derived graphs unless they are out of proportion to it."""
    facts, derived = instance.facts | {"layout": None, "plain": instance.is_plain}, {}
    if instance.has_cheap_graphs:
        facts["layout"] = LAYOUT_VERSION
        derived = instance.sections() | Layouts.of(instance).sections()
    instance.contents.write(path, facts, derived)
