"""Making the planner use one engine, in one direction, whatever that costs."""

from collections import Counter

from esdg.routing import planner
from esdg.routing.rider.model import RiderModel
from esdg.routing.rider.sweep import engine as sweep_engine

WAYS = [
    (engine, turned) for engine in planner.ENGINES for turned in (False, True) if "turned" in engine.knows or not turned
]
"""Each engine is listed with each direction in which it can answer."""


def plan_of(instance, query, engine, turned=False, block=7):
    """Return the plan in which an engine answers a query in small blocks, or None if it does not take the query."""
    query = query.turned_round(instance.real_stops) if turned else query
    if engine is sweep_engine.SWEEP:
        RiderModel.of(instance, query.backwards).esdg(query.max_rides)
    if query.fields_in_use <= engine.knows and (estimate := engine.estimate(instance, query)):
        return planner.Plan(engine, query, estimate._replace(block=min(estimate.block, block)))
    return None


def prefer(monkeypatch, engine, turned=False, used=None):
    """Make the planner give an engine every query that it takes, and the searches the others.

    Return `used`, which counts by engine and field the queries that the preferred engine took.
    """
    used = Counter() if used is None else used

    def plan_for(instance, query):
        if plan := plan_of(instance, query, engine, turned):
            used.update((engine.name, field) for field in plan.query.fields_in_use)
        return plan or plan_of(instance, query, planner.PROFILES if query.draws else planner.SEARCH)

    monkeypatch.setattr(planner, "plan_for", plan_for)
    return used
