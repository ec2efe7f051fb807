"""Which derived graphs are saved with a network."""

from esdg.algorithms.contracted.layouts import Layouts
from esdg.algorithms.instance import NetworkInstance
from esdg.algorithms.paper import graphs
from esdg.algorithms.rider import esdg
from esdg.algorithms.rider.model import RiderModel
from esdg.support.files import PathLike


def save_network(instance: NetworkInstance, path: PathLike) -> None:
    """Write the network's contents, and the graphs that its questions run on, unless those are out of proportion."""
    facts, derived = instance.facts | {"layout": None, "plain": instance.is_plain}, {}
    if instance.is_plain and instance.has_cheap_graphs:
        facts["layout"] = graphs.LAYOUT_VERSION
        derived = instance.sections() | Layouts.of(instance).sections()
    elif (model := RiderModel.of(instance)).has_cheap_esdg():
        facts["rider_layout"] = esdg.LAYOUT_VERSION
        derived = esdg.STORED.sections(model.esdg())
    instance.contents.write(path, facts, derived)
