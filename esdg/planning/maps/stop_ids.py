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
        feed = _matching_feed(of_feed, network_feeds, feed_of_file.get(prefix), subject)
        network_id |= {_prefixed(prefix, stop_id): _prefixed(feed, stop_id) for stop_id in of_feed}
        if feed != prefix:
            notes.warn([f"taking {subject}, for this network's, such as {quoted(_prefixed(feed, example))}"], Note)
        elif of_feed[example] is None and _is_numbered(feed, list(feed_of_file.values())):
            doubt = "which are numbered in the order of the build. Both networks must have been built in one order."
            notes.warn([f"{subject}, are of feeds whose files have one name, {doubt}"])
        del network_feeds[feed]
    return [network_id[stop_id] for stop_id in stops]


def _matching_feed(stops: _Stops, feeds: dict[str, _Stops], same_file: str | None, subject: str) -> str:
    """Return the feed to which some stops belong.

    That is the feed with most of their ids and names. `same_file`, the feed whose file has the name in their prefix,
    wins a tie, and also wins where the stops have no names to go by.
    """
    has_names = None not in stops.values()
    if has_names:
        shared = {feed: len(stops.items() & known.items()) for feed, known in feeds.items()}
    else:
        shared = {feed: len(stops.keys() & known.keys()) for feed, known in feeds.items()}
    best = [feed for feed, count in shared.items() if count and count == max(shared.values())]
    if same_file in feeds and (same_file in best or not best or not has_names):
        return same_file
    if not best:
        raise EsdgError(
            f"this network lacks {subject}. {_WHY}, and no feed that it has left fits them by id and name. "
            "Draw the map on the network that has all the feeds."
        )
    if len(best) > 1:
        example = _prefixed(best[0], next(iter(stops)))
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
