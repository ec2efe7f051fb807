"""The real feeds' connections, derived again through partridge, an independent reader."""

import datetime
import zipfile

import numpy as np
import pandas as pd
import partridge
import pytest

from tests.helpers import REAL_FEEDS
from tests.helpers.gtfs import quietly

pytestmark = pytest.mark.filterwarnings("ignore:::partridge.gtfs")
COLUMNS = ["from_stop_id", "to_stop_id", "departure_s", "arrival_s"]


def connections(feed, starting_before=np.inf):
    rows = feed.stop_times.sort_values(["trip_id", "stop_sequence"], ignore_index=True)
    rows["arrival_time"] = rows["arrival_time"].fillna(rows["departure_time"])
    rows["departure_time"] = rows["departure_time"].fillna(rows["arrival_time"])
    trip, timed = rows["trip_id"], rows["arrival_time"].notna()
    if not timed.all():
        assert "shape_dist_traveled" not in rows or rows["shape_dist_traveled"].isna().all()
        position = rows.index.to_series()
        before, after = position.where(timed).ffill(), position.where(timed).bfill()
        left, right = rows["departure_time"].ffill(), rows["arrival_time"].bfill()
        right += 86_400 * (left - right > 43_200)
        between = left + np.floor((position - before) / (after - before) * (right - left) + 0.5)
        rows["arrival_time"] = rows["arrival_time"].fillna(between)
        rows["departure_time"] = rows["departure_time"].fillna(between)
    wrapped = (rows["departure_time"].groupby(trip).shift() - rows["arrival_time"] > 43_200).groupby(trip).cumsum()
    rows[["arrival_time", "departure_time"]] += 86_400 * wrapped.to_numpy()[:, None]

    following = rows.groupby(trip)[["stop_id", "arrival_time"]].shift(-1)
    columns = [rows["stop_id"], following["stop_id"], rows["departure_time"], following["arrival_time"]]
    hops = pd.DataFrame(dict(zip(COLUMNS, columns, strict=True))).assign(trip_id=trip).dropna()
    first = rows.groupby(trip)["departure_time"].first()
    shifts = [
        (period.trip_id, start - first[period.trip_id])
        for period in feed.frequencies.itertuples()
        if period.trip_id in first
        for start in range(int(period.start_time), int(period.end_time), int(period.headway_secs))
    ]
    hops["start"] = hops["trip_id"].map(first)
    if shifts:
        hops = hops.merge(pd.DataFrame(shifts, columns=["trip_id", "shift"]), how="left").fillna({"shift": 0})
        hops[[*COLUMNS[2:], "start"]] += hops["shift"].to_numpy()[:, None]
    return hops.loc[(hops["from_stop_id"] != hops["to_stop_id"]) & (hops["start"] < starting_before), COLUMNS]


def assert_same(network, expected, folder):
    def ordered(frame):
        frame = frame.astype(dict(zip(COLUMNS, [str, str, int, int], strict=True)))
        return frame.sort_values(COLUMNS, ignore_index=True)

    network.export(folder / "ours.parquet")
    pd.testing.assert_frame_equal(
        ordered(pd.read_parquet(folder / "ours.parquet", columns=list(expected))), ordered(expected)
    )


@pytest.fixture
def unpacked(city, shared, tmp_path):
    with zipfile.ZipFile(shared / f"feeds/{city}.zip") as archive:
        archive.extractall(tmp_path / "feed")
    return str(tmp_path / "feed")


@pytest.mark.slow
@pytest.mark.parametrize("city", REAL_FEEDS)
def test_all_trips(city, unpacked, shared, tmp_path):
    network = quietly(shared / f"feeds/{city}.zip", "all")
    assert_same(network, connections(partridge.load_feed(unpacked)), tmp_path)


@pytest.mark.parametrize(
    "city", ["chicago", *(pytest.param(city, marks=pytest.mark.slow) for city in ("new_york", "los_angeles", "madrid"))]
)
def test_one_day_with_the_nights_before_and_after(city, unpacked, shared, tmp_path):
    services = partridge.read_service_ids_by_date(unpacked)
    day = next(day for day in sorted(services)[len(services) // 2 :] if day - datetime.timedelta(1) in services)
    parts = []
    for later, starting_before in ((-1, np.inf), (0, np.inf), (1, 4 * 3600)):
        view = {"trips.txt": {"service_id": services[day + datetime.timedelta(later)]}}
        hops = connections(partridge.load_feed(unpacked, view), starting_before)
        hops[COLUMNS[2:]] += 86_400 * later
        parts.append(hops[hops["departure_s"] >= 0])
    expected = pd.concat(parts)
    assert_same(quietly(shared / f"feeds/{city}.zip", day), expected, tmp_path)
