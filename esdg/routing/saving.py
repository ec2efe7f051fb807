"""Saving a network with the derived graphs that its questions run on, so that the first question need not build them.

The pipeline builds its networks again when code that this file imports has changed. So it imports no engine.
"""

from esdg.routing.contracted.layouts import Layouts
from esdg.routing.instance import NetworkInstance
from esdg.routing.paper import graphs
from esdg.routing.rider import esdg
from esdg.routing.rider.model import RiderModel
from esdg.support.files import PathLike


def save_network(instance: NetworkInstance, path: PathLike) -> None:
    """Write the network's contents, and the graphs that its questions run on, unless those are out of proportion."""
    facts = instance.facts | {"layout": None, "plain": instance.is_plain}
    derived = {}
    if instance.is_plain and instance.has_cheap_graphs:
        facts["layout"] = graphs.LAYOUT_VERSION
        derived = instance.sections() | Layouts.of(instance).sections()
    elif RiderModel.of(instance).has_cheap_esdg():
        facts["rider_layout"] = esdg.LAYOUT_VERSION
        derived = esdg.STORED.sections(RiderModel.of(instance).esdg())
    instance.contents.write(path, facts, derived)
