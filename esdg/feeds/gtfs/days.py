"""When each service day starts. GTFS counts its times from twelve hours before noon, which a clock change moves."""

import datetime
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from esdg.feeds.gtfs.archive import Archive
from esdg.feeds.gtfs.tables import mentioned
from esdg.support.errors import quoted
from esdg.support.times import DAY

MOST_DAYS = 366
_LAST_DAY = datetime.date.max.toordinal()


@dataclass(frozen=True)
class Days:
    """The service days of a network, and the zone of its clock. Without a zone, each day lasts 24 hours."""

    first: int
    count: int
    zone: ZoneInfo | None

    def start(self, later: int, zone: ZoneInfo | None = None) -> int:
        """Return when the day `later` days after the first starts in a zone, by default the network's."""
        day = self.first + later
        return later * DAY + _ahead(self.first, self.zone) - _ahead(day, zone or self.zone)


def read_zone(archive: Archive) -> ZoneInfo | None:
    """Return the first agency's zone. GTFS requires that all have the same."""
    names = []
    try:
        names = mentioned(archive, "agency.txt", "agency_timezone")
        return ZoneInfo(names[0]) if names else None
    except (KeyError, ValueError, OSError) as error:
        archive.reading.notes.warn("unknown_zone", 1, f"{quoted(names[0])} in agency.txt" if names else str(error))
        return None


def _ahead(day: int, zone: ZoneInfo | None) -> int:
    """Return how many seconds a zone is ahead of UTC at noon."""
    noon = datetime.datetime.fromordinal(min(max(day, 1), _LAST_DAY)).replace(hour=12, tzinfo=zone)
    return int((noon.utcoffset() or datetime.timedelta()).total_seconds())
