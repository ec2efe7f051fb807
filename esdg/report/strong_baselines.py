"""How the ESDG fares against connection scan and RAPTOR. The paper claims nothing of them: there is no verdict."""

from collections.abc import Iterator
from typing import Any

from esdg.report import estimates
from esdg.report.leaderboard import boards
from esdg.report.study import REAL, Study

NAMES = {"eat-csa": "connection scan", "eat-raptor": "RAPTOR", "fpd-raptor": "RAPTOR's range search"}


def rows(study: Study) -> Iterator[dict[str, Any]]:
    for board in boards(study):
        for name in (name for name in board.algorithms if name in NAMES and board.inputs == REAL):
            cities = [city for city in board.cities if city.has(name) and not city.timings[name]["plugin"]]
            each = {c.label: estimates.speedup(c, name, f"{board.problem}-esdg", board.ready_times) for c in cities}
            if found := {label: speedup for label, speedup in each.items() if speedup}:
                overall = estimates.over_cities(list(found.values()))
                worst = min(found, key=lambda label: found[label].value)
                yield {
                    "algorithm": name,
                    "ready times": board.keys["ready times"],
                    **overall.columns("ESDG's speed-up"),
                    "cities": len(found),
                    "ESDG ahead in": sum(speedup.interval[0] > 1 for speedup in found.values()),
                    "behind in": sum(speedup.interval[1] < 1 for speedup in found.values()),
                    "worst speed-up": found[worst].value,
                    "worst city": worst,
                    "disturbed": "yes" if overall.disturbed else "no",
                }
