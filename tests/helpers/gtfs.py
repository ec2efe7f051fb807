"""Small feeds, written as text."""

import csv
import io
import warnings
import zipfile

from esdg import EsdgWarning, Network

STOP_TIMES = "trip_id,arrival_time,departure_time,stop_id,stop_sequence"
CALENDAR = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date"
CLEAN = {  # 2026-01-05 is a Monday
    "stops": "stop_id,stop_name,stop_lat,stop_lon\nA,Alder,1,1\nB,Birch,1,1.01\nC,Cedar,1,1.02\nD,Dogwood,1,1.03",
    "routes": "route_id,route_short_name\nr,Red",
    "trips": "route_id,service_id,trip_id\nr,week,t\nr,week,u",
    "calendar": f"{CALENDAR}\nweek,1,1,1,1,1,0,0,20260105,20260116",
    "stop_times": f"{STOP_TIMES}\nt,08:00:00,08:00:00,A,1\nt,08:10:00,08:11:00,B,2\nt,08:20:00,08:20:00,C,3",
}
CLEAN_HOPS = [("A", "B", "08:00:00", "08:10:00"), ("B", "C", "08:11:00", "08:20:00")]
RULED = {  # the express passes B, and goes on as `through`; changing at C takes too long for `early`
    "trips": "route_id,service_id,trip_id,block_id\nr,week,express,K\nr,week,through,K\nr,week,local,\nr,week,early,",
    "stop_times": f"""{STOP_TIMES},pickup_type,drop_off_type
express,8:00,8:00,A,1\nexpress,8:10,8:10,B,2,1,1\nexpress,8:15,8:15,C,3
local,8:05,8:05,A,1\nlocal,8:35,8:35,B,2\nlocal,8:55,8:55,C,3
early,8:16,8:16,C,1\nearly,8:20,8:20,D,2
through,8:17,8:17,C,1\nthrough,8:30,8:30,D,2""",
    "transfers": "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nC,C,2,300",
}
SPECIFIC_TRANSFERS = (
    "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_route_id,to_route_id,from_trip_id,to_trip_id"
)
PATHWAYS = "from_stop_id,to_stop_id,is_bidirectional,traversal_time,length"
MEETING = {  # `in` comes to the platform B, where `soon` and `late` leave for C; `across` leaves from the platform E
    "stops": """stop_id,stop_lat,stop_lon,location_type,parent_station
A,1,1\nB,1,1.01,0,S\nC,1,1.02\nD,1,1.03\nE,1.0002,1.01,0,S\nS,1,1.01,1\nhall,,,3,S\nfront,,,4,B\nback,,,4,B""",
    "routes": "route_id\na\nb\nc",
    "trips": "route_id,service_id,trip_id\na,week,in\nb,week,soon\nb,week,late\nc,week,across",
    "stop_times": f"""{STOP_TIMES}
in,8:00,8:00,A,1\nin,8:10,8:10,B,2
soon,8:11,8:11,B,1\nsoon,8:20,8:20,C,2
late,8:30,8:30,B,1\nlate,8:40,8:40,C,2
across,8:11,8:11,E,1\nacross,8:25,8:25,D,2""",
}


def write_zip(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def files_of(**changes):
    """Return the clean feed with some files replaced, or with None removed."""
    return {f"{name}.txt": text for name, text in (CLEAN | changes).items() if text is not None}


def write_feed(folder, name="feed.zip", **changes):
    return write_zip(folder / name, files_of(**changes))


def quietly(path, date="all", **options):
    """Build a network without warnings. It has only those changes between stops that the options ask for."""
    if options.get("walk") is None and not options.get("streets"):
        options = {"transfers": False, **options, "walk": 0}
    with warnings.catch_warnings(action="ignore", category=EsdgWarning):
        return Network.from_gtfs(path, date, **options)


def warnings_of(network):
    """Return each kind of warning about the feed, with its count and example."""
    return {each["kind"]: (each["count"], each["example"]) for each in network.info()["warnings"]}


def arrival(network, origin, destination, at="08:00", **options):
    found = network.earliest_arrival(origin, at, **options)
    return dict(zip(found["stop_id"], found["arrival"].str[:5], strict=True)).get(destination)


def clock(seconds):
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def hops(network):
    """Return every connection as (from id, to id, departure, arrival), sorted."""
    feed = network._contents.timetable
    ids, rows = feed.stops["stop_id"], zip(*(column.tolist() for column in feed.connections), strict=True)
    return sorted((ids[a], ids[b], clock(departure), clock(arrival)) for a, b, departure, arrival in rows)


def as_text(rows):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
