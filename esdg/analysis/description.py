"""What a network holds, in a few words."""

from typing import Any

from esdg.timetable.contents import Contents

_MOST_ROUTES = 5


def summary(contents: Contents) -> str:
    about, changes = contents.about, contents.changes
    parts = [f"{contents.stop_count:,} stops", f"{contents.connection_count:,} connections", *timetable_facts(about)]
    if changes and changes.walk:
        way = f"on the streets of {about['streets']['source']}" if "streets" in about else "in straight lines"
        parts.append(f"walks of up to {changes.walk:g} m {way}")
    else:
        parts.append("changes within stations and by transfers.txt" if changes else "no changes between stops")
    return (f"of {about['source']}: " if about["source"] else "") + "; ".join(parts)


def timetable_facts(about: dict[str, Any]) -> list[str]:
    """Return what tells this timetable from others of its feeds."""
    routes, edits = about.get("without_routes", []), len(about.get("edits", []))
    date = "all days' trips laid on one" if about["date"] == "all" else about["date"]
    facts = [
        f"{about['days']} days from {date}" if about["days"] > 1 else date,
        f"only {', '.join(about['modes'])}" if "modes" in about else "",
        f"without {f'{len(routes)} routes' if len(routes) > _MOST_ROUTES else ', '.join(routes)}" if routes else "",
        f"with {edits} {'edit' if edits == 1 else 'edits'}" if edits else "",
        "synthetic timetable" if about["synthetic"] else "",
    ]
    return list(filter(None, facts))
