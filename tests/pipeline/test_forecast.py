"""The memory and time that a job declares."""

import zipfile

import pytest

from esdg.pipeline import forecast


def test_a_feed_of_switzerlands_size_gets_room_to_spare_and_more_on_a_retry(tmp_path):
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
        archive.writestr("gtfs/stop_times.txt", "")
        archive.filelist[0].file_size = 2_600_000_000  # only the zip's directory is read
    first, second = (forecast.BUILDING.mem_mb(tmp_path / "feed.zip", attempt) for attempt in (1, 2))
    assert 1.5 * 3700 < first < 16_000
    assert second == 2 * first
    first, second = (forecast.BUILDING.runtime(tmp_path / "feed.zip", attempt) for attempt in (1, 2))
    assert second == 2 * first > 20


@pytest.mark.parametrize("name", ["feed.zip", "feed.parquet", "network.esdg"])
def test_a_damaged_input_is_left_for_its_job_to_report(tmp_path, name):
    (tmp_path / name).write_text("<html>")
    assert forecast.BUILDING.mem_mb(tmp_path / name, 1) == 1000
