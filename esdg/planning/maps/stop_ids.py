"""Finding in one network the stops of a table that was made with another network.

Joined feeds put their files' names before their ids. So one stop may be "12" in a network of one feed, "bus:12" once
that feed is joined to others, and "bus_2027:12" when its file has another name.
"""

import re
from collections import defaultdict
from pathlib import Path

from esdg.planning import notes
from esdg.support.errors import EsdgError, Note, quoted
from esdg.timetable.contents import Contents

_Stops = dict[str, str | None]
"""Some stops' names by their ids. A name that is not known is None."""
_WHY = "Joined feeds put their files' names before their ids"


def ids_in_network(contents: Contents, stops: _Stops, table: str) -> list[str]:
    """Return the network's id for each of a table's stops. Each feed in the table is matched to one in the network."""
    known: _Stops = dict(zip(contents.stops["stop_id"], contents.stops["stop_name"], strict=True))
    network_feeds = _by_feed(known) if "feeds" in contents.about else {"": known}
    are_feeds_own_ids = any(stops.keys() & feed.keys() for feed in network_feeds.values())
    has_prefixes = all(":" in stop_id for stop_id in stops) and not are_feeds_own_ids
    if not has_prefixes and (len(network_feeds) == 1 or stops.keys() & known.keys()):
        return list(stops)
    table_feeds = _by_feed(stops) if has_prefixes else {"": stops}
    feed_of_file = {feed or Path(contents.about["source"]).stem: feed for feed in network_feeds}
    network_id: dict[str, str] = {}
    # Feeds whose file the network knows by name choose first, and then the larger ones.
    for prefix in sorted(table_feeds, key=lambda prefix: (prefix not in feed_of_file, -len(table_feeds[prefix]))):
        of_feed = table_feeds[prefix]
        example = next(iter(of_feed))
        subject = f"the stops of {table}, such as {quoted(_prefixed(prefix, example))}"
        is_numbered = _is_numbered(prefix, list(feed_of_file))
        best = _best_feeds(of_feed, network_feeds)
        has_names = None not in of_feed.values()
        feed = feed_of_file.get(prefix)
        # The name of a file decides a tie. It also decides alone if stops have no names, unless other files had it too.
        if feed not in network_feeds or (best and feed not in best and (has_names or is_numbered)):
            feed = _only_feed(best, example, subject)
        network_id |= {_prefixed(prefix, stop_id): _prefixed(feed, stop_id) for stop_id in of_feed}
        if feed != prefix:
            notes.warn([f"taking {subject}, for this network's, such as {quoted(_prefixed(feed, example))}"], Note)
        elif is_numbered and not has_names and len(best) > 1:
            doubt = "which are numbered in the order of the build. Both networks must have been built in one order."
            notes.warn([f"{subject}, are of feeds whose files have one name, {doubt}"])
        del network_feeds[feed]
    return [network_id[stop_id] for stop_id in stops]


def _best_feeds(stops: _Stops, feeds: dict[str, _Stops]) -> list[str]:
    """Return the feeds that have the most of some stops, by their ids and by their names if they have any."""
    if None in stops.values():
        shared = {feed: len(stops.keys() & known.keys()) for feed, known in feeds.items()}
    else:
        shared = {feed: len(stops.items() & known.items()) for feed, known in feeds.items()}
    return [feed for feed, count in shared.items() if count and count == max(shared.values())]


def _only_feed(best: list[str], stop_id: str, subject: str) -> str:
    """Return the one feed that fits some stops best, or refuse them. `stop_id` is that of one of them."""
    if not best:
        raise EsdgError(
            f"this network lacks {subject}. {_WHY}, and no feed that it has left fits them by id and name. "
            "Draw the map on the network that has all the feeds."
        )
    if len(best) > 1:
        example = _prefixed(best[0], stop_id)
        raise EsdgError(
            f"{subject}, could be of the feed {' or '.join(map(quoted, best))}. {_WHY}. "
            f"Write these ids so, as in {quoted(example)}, or add a column stop_name."
        )
    return best[0]


def _by_feed(stops: _Stops) -> dict[str, _Stops]:
    """Return stops grouped by the prefix of their ids, each under the id that its own feed gives it."""
    feeds: dict[str, _Stops] = defaultdict(dict)
    for stop_id, name in stops.items():
        feed, _, own_id = stop_id.partition(":")
        feeds[feed][own_id] = name
    return dict(feeds)


def _prefixed(feed: str, stop_id: str) -> str:
    return f"{feed}:{stop_id}" if feed else stop_id


def _is_numbered(feed: str, feeds: list[str]) -> bool:
    """Return whether a feed's file has the name of another's, as with "gtfs" and "gtfs-2"."""
    first = re.sub(r"-\d+$", "", feed)
    return first in feeds and f"{first}-2" in feeds
