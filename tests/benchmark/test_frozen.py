"""A city's frozen instance: what a stranger can do with it, and what its digest depends on."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from esdg.benchmark.frozen.freezing import freeze
from esdg.benchmark.frozen.manifest import digest_of_city, table_digest
from esdg.benchmark.frozen.tables import read_timetable, timetable_digest
from esdg.benchmark.harness.plugins import NEEDS, inputs_for
from esdg.benchmark.harness.tracks import QueryFiles, Track, write_first
from esdg.benchmark.problems import EAT, FPD, PROBLEMS
from esdg.benchmark.timing_job import Effort
from esdg.support.errors import EsdgError
from esdg.timetable.contents import FileContents
from tests.helpers import esdg, stranger
from tests.helpers.bench import STOPS, Bench
from tests.helpers.gtfs import write_feed
from tests.helpers.towns import Town


def frozen_town(seed, folder, problems=()):
    """Freeze a random town in both tracks, with queries during its service. Return the tracks."""
    town = Town(seed)
    town.min_change = 0  # as in the pipeline
    town.build(folder).save(folder / "net")
    contents = FileContents(folder / "net")
    queries = QueryFiles(*(str(folder / name) for name in QueryFiles._fields))
    write_first(queries, contents.stop_count, 6, seed, None, (0, 1800))
    tracks = [Track(name, contents, queries) for name in ("paper", "rider")]
    posed = [(track, [problem for problem in problems if track.name in problem.lists]) for track in tracks]
    freeze(posed, [], 12, None, folder / "instance")
    return tracks


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 8))])
def test_a_stranger_solves_every_problem_with_pyarrow_alone(seed, tmp_path):
    frozen_town(seed, tmp_path, PROBLEMS.values())
    found, stored = stranger.solve(tmp_path / "instance")
    assert found == stored
    assert [len(answers) for answers in stored.values()] == [6, 6, 6, 1, 6, *[12] * 6]
    assert stranger.digest(tmp_path / "instance") == digest_of_city(tmp_path)


def test_a_timetable_is_read_back_as_plugins_got_it(tmp_path_factory):
    met = set()
    for seed in range(12):
        folder = tmp_path_factory.mktemp("town")
        for track in frozen_town(seed, folder):
            original = track.instance()
            copy, stop_ids = read_timetable(folder / "instance" / track.name, timetable_digest(track))
            np.testing.assert_equal(inputs_for(copy, list(NEEDS), False), inputs_for(original, list(NEEDS), False))
            np.testing.assert_equal(copy.connections, original.connections)
            assert stop_ids == [track.contents.stops["stop_id"][stop] for stop in original.stands_for]
            assert copy.real_stops == original.real_stops
            rules = copy.vehicles.restriction, copy.vehicles.to_vehicle, *copy.footpaths[1:], copy.twins.stop
            met |= {at for at, column in enumerate(rules) if len(column)}
    assert len(met) == 6


def test_an_edge_list_has_a_vehicle_for_each_connection_and_no_positions(bench):
    bench.give([(27, 0)])
    folder = bench.freeze(EAT)
    last = {"origin": 28, "destination": 29, "departure": 2850, "arrival": 2900, "vehicle": 28}
    assert stranger.rows(folder / "paper/connections.parquet")[-1] == last | {"can_board": True, "can_alight": True}
    assert stranger.rows(folder / "paper/vehicles.parquet") == []
    assert stranger.rows(folder / "paper/stops.parquet")[3]["lat"] is None
    assert stranger.rows(folder / "paper/queries/eat-paper.parquet") == [{"source": 27, "ready": 0}]
    (row,) = stranger.rows(folder / "paper/answers/eat-paper.parquet")
    assert row["answer"] == [stranger.NEVER] * (STOPS - 3) + [0, 2800, 2900]
    assert stranger.digest(folder) == digest_of_city(bench.folder)


def test_the_digest_depends_on_neither_the_algorithms_nor_their_budgets_nor_the_folder(bench, tmp_path):
    judged = (bench.freeze(EAT, FPD) / "manifest.json").read_text()
    (tmp_path / "elsewhere").mkdir()
    other = Bench(tmp_path / "elsewhere")
    other.time("fpd-naive", effort=Effort(3, 10, 10, 20))
    other.time("eat-wrong", "return 0", Effort(1, 10))
    other.time("eat-stream", effort=Effort(2, 10))
    assert other.verify()[0] >= {"eat-stream"}
    assert (other.freeze(EAT, FPD) / "manifest.json").read_text() == judged


def test_the_digest_is_the_same_on_every_machine(tmp_path):
    """This digest covers the draws of all queries and the seconds of the walks. A release must not change it."""
    esdg("build", write_feed(tmp_path), "--walk", 1200, "-o", tmp_path / "net")
    queries = QueryFiles(*(str(tmp_path / name) for name in QueryFiles._fields))
    write_first(queries, 3, 20, 1, None, None)
    track = Track("rider", FileContents(tmp_path / "net"), queries)
    freeze([(track, [FPD, PROBLEMS["pair"]])], [], 20, None, tmp_path / "instance")
    assert digest_of_city(tmp_path) == "d2bc52d969198b4ff5a3fe60a627165a80b28f9cf3723aee80df80c3c1dfa8c0"


def test_a_tables_digest_follows_its_values_and_not_its_layout(tmp_path):
    table = pa.table({"id": ["ab", "c", "é"], "answer": pa.array([[1], [2, 3], []], pa.list_(pa.int32()))})
    pq.write_table(table, tmp_path / "rows.parquet", row_group_size=1, compression="gzip")
    assert table_digest(pq.read_table(tmp_path / "rows.parquet")) == table_digest(table)
    others = [
        table.set_column(0, "id", pa.array(["a", "bc", "é"])),
        table.set_column(1, "answer", pa.array([[1, 2], [3], []], pa.list_(pa.int32()))),
        table.rename_columns(["name", "answer"]),
    ]
    assert len(set(map(table_digest, [table, *others]))) == 4


def test_answers_that_no_two_judges_confirm_are_not_frozen(bench):
    with pytest.raises(EsdgError, match="no two built-in algorithms agree, and eat-stream failed"):
        freeze([(bench.track("paper"), [EAT])], [], 0, 1e-6, bench.folder / "instance")
    assert digest_of_city(bench.folder) is None


@pytest.mark.parametrize("text", ["", "[]", json.dumps({"format": "instance", "version": 2, "digest": "0"})])
def test_a_manifest_that_is_damaged_or_newer_gives_no_digest(tmp_path, text):
    (tmp_path / "instance").mkdir()
    (tmp_path / "instance/manifest.json").write_text(text)
    assert digest_of_city(tmp_path) is None
