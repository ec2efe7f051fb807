"""When each service day starts. GTFS counts its times from twelve hours before noon, which a clock change moves."""

import datetime
from dataclasses import dataclass
from zoneinfo import ZoneInfo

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


def _ahead(day: int, zone: ZoneInfo | None) -> int:
    """Return how many seconds a zone is ahead of UTC at noon."""
    noon = datetime.datetime.fromordinal(min(max(day, 1), _LAST_DAY)).replace(hour=12, tzinfo=zone)
    return int((noon.utcoffset() or datetime.timedelta()).total_seconds())
