"""Tiny feeds of straight lines, written trip by trip as a planner would by hand."""

from tests.helpers.gtfs import STOP_TIMES, as_text, clock, quietly, write_feed

STOPS = {  # a hundredth of a degree is 1,112 m
    "A": ("Alder", 0, 1),
    "B": ("Birch", 0, 1.01),
    "C": ("Cedar", 0, 1.02),
    "D": ("Dogwood", 0, 1.03),
    "E": ("Elm", 0.01, 1.02),
    "F": ("Fir", 0.02, 1.02),
    "U": ("Unused", 0.02, 1.03),
}
ROUTES = "route_id,route_short_name,route_type\nT1,One,0\nB2,Two,3\nN,N,3"


def seconds(time):
    return sum(int(part) * unit for part, unit in zip(time.split(":"), (3600, 60, 1), strict=False))


def trips(route, stops, starts, minutes=10, dwell=0):
    """Return a trip for each start, by its id: its route, and its calls, which are so many minutes apart."""
    return {
        f"{route} {stops} {start}": (
            route,
            [
                (stop, time - dwell * (at > 0), time)
                for at, stop in enumerate(stops)
                for time in [seconds(start) + round(60 * minutes * at)]
            ],
        )
        for start in starts.split()
    }


def feed_of(folder, timetable, stops=STOPS, blocks=None, directions=None, routes=ROUTES, **files):
    calls = [
        (trip, clock(arrives), clock(leaves), stop, number, *rules)
        for trip, (_, each) in timetable.items()
        for number, (stop, arrives, leaves, *rules) in enumerate(each)
    ]
    return write_feed(
        folder,
        stops="stop_id,stop_name,stop_lat,stop_lon,parent_station\n"
        + as_text((key, *row) for key, row in stops.items()),
        routes=routes,
        trips="route_id,service_id,trip_id,block_id,direction_id\n"
        + as_text(
            (route, "week", trip, (blocks or {}).get(trip, ""), (directions or {}).get(trip, ""))
            for trip, (route, _) in timetable.items()
        ),
        stop_times=f"{STOP_TIMES},pickup_type,drop_off_type\n{as_text(calls)}",
        **files,
    )


def network_of(folder, timetable, options=None, **files):
    return quietly(feed_of(folder, timetable, **files), "2026-01-05", **options or {})


def vehicles(network):
    """Return each vehicle as its route and its hops, each with its stops, its times and its boarding rules."""
    timetable = network._contents.timetable
    ids, fleet = timetable.stops["stop_id"], timetable.vehicles
    columns = (*timetable.connections, fleet.restrictions(fleet.first[-1]))
    hops = [(ids[a], ids[b], *rest) for a, b, *rest in zip(*(column.tolist() for column in columns), strict=True)]
    routes = [timetable.trips["route_id"][trip] for trip in fleet.trip]
    return sorted((route, hops[fleet.first[at] : fleet.first[at + 1]]) for at, route in enumerate(routes))


def departures(network, route):
    """Return when a route's vehicles start, as "7:00 7:30", by the stops that they call at, as "ABC"."""
    found = {}
    for each, hops in sorted(vehicles(network), key=lambda vehicle: vehicle[1][0][2]):
        if each == route:
            start = clock(hops[0][2]).removeprefix("0").removesuffix(":00")
            found.setdefault(hops[0][0] + "".join(hop[1] for hop in hops), []).append(start)
    return {stops: " ".join(starts) for stops, starts in found.items()}
