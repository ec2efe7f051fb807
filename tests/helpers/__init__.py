"""What several test files share."""

import os
import resource
import warnings
from pathlib import Path

import pytest
from click.testing import CliRunner

from esdg.cli import main

ROOT = Path(__file__).parents[2]
ANY_ORIGIN = {"Access-Control-Allow-Origin": "*"}
REAL_FEEDS = {  # stops and connections for the date `all`
    "chicago": (239, 166_676),
    "new_york": (810, 431_013),
    "los_angeles": (105, 174_569),
    "madrid": (272, 389_824),
    "zug": (905, 184_670),
    "porto_alegre": (4_207, 445_718),
    "sao_paulo": (6_117, 725_862),
    "mexico_city": (5_215, 2_404_021),
}


def unavailable(reason):
    """Skip, unless this is a run in which everything must be tested."""
    if os.environ.get("ESDG_REQUIRE_ALL"):
        pytest.fail(reason)
    pytest.skip(reason)


def esdg(*arguments):
    """Run the command, which must succeed."""
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result


def refusal(*arguments):
    """Run the command, which must fail without a traceback, and return its message."""
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code != 0, result.output
    return result.stderr


def said_by(question, *arguments, **options):
    """Ask a question, and return the text of each warning that it gives."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        question(*arguments, **options)
    return [str(each.message) for each in caught]


def listed(frame):
    """Return a frame's rows as lists, with None for a blank."""
    return frame.astype(object).where(frame.notna(), None).to_numpy().tolist()


def file_size_limit(size):
    """Return a `preexec_fn` under which writes fail past `size` bytes, as they do on a disk that fills up."""
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def seeds(quick, total):
    """Return the seeds below `total` as parameters. `make test` takes the first `quick`, and `make test-all` all."""
    return [pytest.param(seed, marks=[] if seed < quick else pytest.mark.slow) for seed in range(total)]
