"""What writing leaves behind, when it ends well and when it does not."""

import signal
import subprocess
import sys

import pytest

from esdg.support.files import replacing, write_text
from tests.helpers import esdg
from tests.helpers.gtfs import write_feed


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_a_rewritten_output_keeps_its_permissions(tmp_path, mode):
    build = "build", write_feed(tmp_path), "-o", tmp_path / "net"
    esdg(*build)
    assert (tmp_path / "net").stat().st_mode == (tmp_path / "feed.zip").stat().st_mode
    (tmp_path / "net").chmod(mode)
    esdg(*build)
    assert (tmp_path / "net").stat().st_mode & 0o777 == mode


@pytest.mark.parametrize(("sent", "left"), [(signal.SIGTERM, 0), (signal.SIGKILL, 1)])
def test_a_stopped_command_leaves_nothing_that_the_next_does_not_remove(tmp_path, sent, left):
    script = f"import os, esdg.cli; os.fsync = lambda _: os.kill(os.getpid(), {int(sent)}); esdg.cli.run()"
    command = "synth", "town", "--stops", "10", "--connections", "100", "-o", tmp_path / "town.zip"
    assert subprocess.run([sys.executable, "-c", script, *command]).returncode in (128 + sent, -sent)
    assert [path.suffix for path in tmp_path.iterdir()] == [".part"] * left
    esdg(*command)
    assert list(tmp_path.iterdir()) == [tmp_path / "town.zip"]


def test_a_living_writer_and_other_files_are_left_alone(tmp_path):
    others = {".out.notes.part", ".out.csv.0123abcd.part"}
    for name in {".out.0123abcd.part", *others}:  # the first is as earlier releases named theirs
        (tmp_path / name).touch()
    with replacing(tmp_path / "out") as slow:
        write_text(tmp_path / "out", "quick")
        slow.write_text(slow.read_text() + "slow")
    assert (tmp_path / "out").read_text() == "slow"
    assert {path.name for path in tmp_path.iterdir()} == {"out", *others}
