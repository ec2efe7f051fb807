"""Which algorithms' times are linked by the turns that they took, so that the machine's speed cancels out."""

from esdg.report.study import City

_Version = tuple[str, str]
"""An algorithm's name and its code."""


def links(city: City, one: str, other: str, ready_times: str) -> tuple[list[str], list[str]] | None:
    """Return for each of two algorithms the jobs that lead from it to a reference that both share, if any does.

    Mostly one took turns with the other, or both with a third. Once that third has been edited, its new job leads
    to an algorithm that took turns with its old code.
    """
    first, second = (_references(city, name, ready_times) for name in (one, other))
    shared = [(first.index(version), second.index(version)) for version in sorted({*first} & {*second})]
    if not shared:
        return None
    steps = min(shared, key=sum)
    return [name for name, _ in first[: steps[0]]], [name for name, _ in second[: steps[1]]]


def unpaired(city: City) -> list[str]:
    """Return the algorithms that no turns link with most of those on one of their lists."""

    def is_apart(name: str, ready_times: str) -> bool:
        rivals = [each for each in city.algorithms(city.problem_of(name)) if city.list_facts(each, ready_times)]
        return 2 * sum(links(city, name, rival, ready_times) is not None for rival in rivals) <= len(rivals)

    return [name for name, timed in city.timings.items() if any(is_apart(name, each) for each in timed["lists"])]


def _references(city: City, algorithm: str, ready_times: str) -> list[_Version]:
    """Return it, then its reference, and so on for as long as that reference is the version that has a job here."""
    versions = [(algorithm, city.list_facts(algorithm, ready_times).get("code", ""))]
    while (job := city.list_facts(versions[-1][0], ready_times)).get("code") == versions[-1][1]:
        if (reference := (job["reference"], job["reference_code"])) in versions:
            break
        versions.append(reference)
    return versions
