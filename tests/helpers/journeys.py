"""Checking the journeys of random towns against brute force, and choosing how many towns a run takes."""

from itertools import pairwise

import pandas as pd
import pytest

from tests.helpers.towns import NEVER


def town_counts(quick, total):
    """Return two numbers of towns as parameters, for a test whose last checks count cases over all its towns.

    `make test` takes the first `quick` towns, and `make test-all` also takes all of them. Rare cases need them all.
    """
    return [quick, pytest.param(total, marks=pytest.mark.slow)]


def _check_legs(town, legs, origin, destination):
    """Check each leg against the feed, and that the legs join up."""
    rows = list(legs.itertuples())
    for before, leg, following in zip([None, *rows[:-1]], rows, [*rows[1:], None], strict=True):
        if leg.mode == "walk" and before and following:
            seconds = town.between(before.trip_id, leg.from_stop_id, following.trip_id, leg.to_stop_id)
            assert leg.from_stop_id != leg.to_stop_id
            assert leg.arrival_s - leg.departure_s == seconds
            continue
        if leg.mode == "walk":
            end = destination if pd.isna(leg.to_stop_id) else leg.to_stop_id
            seconds = town.access_times(origin)[end] if pd.isna(leg.from_stop_id) else town.walks[leg.from_stop_id, end]
            assert leg.arrival_s - leg.departure_s == seconds
            continue
        calls = town.trips[leg.trip_id]
        stays = following is not None and following.mode == "stay"
        assert (leg.from_stop_id, leg.departure_s, leg.to_stop_id, leg.arrival_s) in [
            (on.stop, on.leaves, off.stop, off.arrives)
            for on, off in zip(calls, calls[leg.hops :], strict=False)
            if (on is calls[0] if leg.mode == "stay" else on.pickup != 1)
            and (off is calls[-1] if stays else off.drop_off != 1)
        ]
        assert leg.route_name == "Red"
    for one, other in pairwise(rows):
        assert (
            (one.trip_id, other.trip_id) in town.continuations
            if other.mode == "stay"
            else one.to_stop_id == other.from_stop_id
        )
        assert one.arrival_s <= other.departure_s
        assert (one.mode, other.mode) != ("walk", "walk")
    for one, other in pairwise(leg for leg in rows if leg.mode != "walk"):
        seconds = max(town.between(one.trip_id, one.to_stop_id, other.trip_id, other.from_stop_id), town.min_change)
        assert other.mode == "stay" or one.arrival_s + seconds <= other.departure_s
    assert pd.isna(rows[0].from_stop_id) if isinstance(origin, tuple) else rows[0].from_stop_id in town.own(origin)
    assert (destination if pd.isna(rows[-1].to_stop_id) else rows[-1].to_stop_id) in town.own(destination)


def check_journey(town, network, origin, destination, kind, asked, **limits):
    """Ask for one journey, `at` or `by` a time or `between` two, and check it as `check_best` does."""
    legs = network.journey(origin, destination, **{kind: asked}, **limits)
    return check_best(town, legs, origin, destination, kind, asked, **limits)


def check_best(town, legs, origin, destination, kind, asked, **limits):
    """Check that some legs are the best journey, and return their modes, with "change" if there are several rides.

    Each kind of question ranks journeys by the seconds that it counts, then by their rides, and then by what is left.
    """
    window, rank = {
        "at": ((asked, NEVER), lambda start, rides, arrival: (arrival - asked, rides, -start)),
        "by": (None, lambda start, rides, arrival: (asked - start if arrival <= asked else NEVER, rides, arrival)),
        "between": (asked, lambda start, rides, arrival: (arrival - start, rides, start)),
    }[kind]
    ends = town.own(destination)
    longest = limits["max_duration"]
    most = limits["max_rides"]
    walk = min(town.access_times(origin)[end] for end in ends)
    if kind == "at":
        sets_out = asked
    elif kind == "by":
        sets_out = max(0, asked - walk)
    else:
        sets_out = asked[0] if asked else 0
    best = min(
        [rank(sets_out, 0, sets_out + walk)]
        + [
            rank(start, rides, min(town.arrivals(origin, start, rides)[end] for end in ends))
            for start in town.starts(origin, window)
            for rides in range(1, 7 if most is None else most + 1)
        ]
    )
    if best[0] == NEVER or (longest is not None and best[0] > longest) or set(ends) & set(town.own(origin)):
        assert legs.empty
        return []
    _check_legs(town, legs, origin, destination)
    rides = sum(legs["mode"] == "ride")
    assert rank(legs["departure_s"].iloc[0], rides, legs["arrival_s"].iloc[-1]) == best
    return ["change"] * (rides > 1) + legs["mode"].tolist()


def check_alternatives(town, network, origin, destination, kind, asked, **limits):
    """Check the options from a time, or within a window, and return how many there are."""
    ends = town.own(destination)
    longest = limits["max_duration"]
    most = limits["max_rides"]
    longest = NEVER if longest is None else longest
    walk = min(town.access_times(origin)[end] for end in ends)
    ready = asked if kind == "at" else asked[0]

    def arrival(start, rides):
        return min(town.arrivals(origin, start, rides)[end] for end in ends)

    found = network.alternatives(origin, destination, **{kind: asked}, **limits)
    options = [legs for _, legs in found.groupby("option")]
    if set(ends) & set(town.own(origin)):
        assert not options
        return 0
    for legs in options:
        _check_legs(town, legs, origin, destination)
    assert found["option"].unique().tolist() == list(range(len(options)))
    starts = [legs["departure_s"].iloc[0] for legs in options]
    arrivals = [legs["arrival_s"].iloc[-1] for legs in options]
    later = town.starts(origin, (ready, NEVER))
    if kind == "at":
        best = [ready + walk]
        for rides in range(1, 7 if most is None else most + 1):
            best.append(min([best[-1], *(arrival(start, rides) for start in later)]))
        expected = [(best.index(time), time) for time in dict.fromkeys(best) if NEVER > time - ready <= longest]
        assert list(zip((sum(legs["mode"] == "ride") for legs in options), arrivals, strict=True)) == expected
        assert min(starts, default=ready) >= ready
    else:
        ridden = {start: arrival(start, most) for start in later}
        expected = [(ready, ready + walk)] * (NEVER > walk <= longest) + [
            (start, time)
            for start, time in ridden.items()
            if start <= asked[1] and time - start <= longest
            if time < min([start + walk, *(ridden[other] for other in later if other > start)])
        ]
        assert list(zip(starts, arrivals, strict=True)) == expected
    return len(options)
