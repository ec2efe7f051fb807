"""The shipped addresses, read but never requested, and their checker against a server on this machine."""

import hashlib
import re

import pytest
import yaml

from esdg.benchmark.report.published import PUBLISHED
from esdg.pipeline import addresses
from tests.helpers import ROOT
from tests.helpers.server import serving


def feeds(config):
    return yaml.safe_load((ROOT / config).read_bytes())["feeds"]


def test_every_city_starts_without_a_key_and_ends_at_its_live_feed():
    shipped = feeds("config.yaml")
    live = feeds("workflow/configs/live.yaml")
    assert shipped.keys() == {*PUBLISHED, "chicago_authors"}
    assert not any("${" in feed["source"] for feed in shipped.values())
    assert {name: shipped[name].get("fallbacks", [shipped[name]])[-1] for name in PUBLISHED} == live
    for name in ("madrid", "petersburg"):
        assert {feed.get("frequencies") for feed in [shipped[name], *shipped[name]["fallbacks"]]} == {False}


def test_the_frozen_feeds_are_those_on_record_in_their_order(shared):
    bucket = "https://openmobilitydata-data.s3-us-west-1.amazonaws.com/public/feeds"
    record = (shared / "paper/SOURCES.md").read_text().replace("`OMD/", f"`{bucket}/")
    rows = re.findall(r"^\|[^|]*\| `(https[^`]+)`[^|]*\| (?:`([0-9a-f]{64})`)?", record, re.MULTILINE)
    choices = [each for feed in feeds("config.yaml").values() for each in [feed, *feed.get("fallbacks", [])]]
    shipped = [(each["source"], each.get("sha256", "")) for each in choices]
    assert len(rows) == 12
    assert [each for each in shipped if each in rows] == rows


def test_no_live_address_names_a_year_or_a_retired_mirror():
    for feed in feeds("workflow/configs/live.yaml").values():
        for address in [feed["source"], *feed.get("mirrors", [])]:
            assert not re.search(r"20[2-9]\d|gtfs-(1186|1320|2661|2898)\.zip|web\.mta\.info", address)


def test_real_timetables_are_pinned_to_a_commit_and_to_the_files_that_we_measured(shared):
    shipped = feeds("config.yaml")
    for name, own in feeds("workflow/configs/real.yaml").items():
        feed = shipped.get(name, {}) | own
        file = "chicago/connections.txt" if name == "chicago_authors" else f"feeds/{name}.zip"
        assert re.match(r"https://raw\.githubusercontent\.com/[^/]+/[^/]+/[0-9a-f]{40}/", feed["source"])
        assert feed["sha256"] == hashlib.sha256((shared / file).read_bytes()).hexdigest()
    assert shipped["chicago"]["fallbacks"][0].items() <= feeds("workflow/configs/real.yaml")["chicago"].items()
    pin = shipped["chicago_authors"]["queries_sha256"]
    assert pin == hashlib.sha256((shared / "chicago/queries.txt").read_bytes()).hexdigest()


def test_all_of_new_york_is_nine_addresses_and_joins_the_other_real_timetables():
    configs = [f"workflow/configs/{name}.yaml" for name in ("real", "real_folders", "real_new_york")]
    cities = yaml.safe_load((ROOT / configs[-1]).read_bytes())["cities"]
    assert sorted(cities) == sorted(city for config in configs for city in feeds(config))
    assert len(cities) == 11
    checked = [job for _, job in addresses.downloads_in(ROOT / configs[-1])]
    assert len({job.address for job in checked}) == 9
    assert not any(job.sha256 for job in checked)


def test_the_weekly_check_covers_every_config_with_an_address():
    action = (ROOT / ".github/workflows/addresses.yml").read_text().split()
    for config in [ROOT / "config.yaml", *ROOT.glob("workflow/configs/*.yaml")]:
        if list(addresses.downloads_in(config)):
            assert str(config.relative_to(ROOT)) in action


def test_each_address_of_a_list_is_checked_by_itself(tmp_path, capsys):
    with serving() as server:
        server.script |= {"/bus.zip": [b"PK.."], "/rail.zip": [b"PK.."]}
        source = [f"{server.url}/{name}.zip" for name in ("bus", "gone", "rail")]
        (tmp_path / "config.yaml").write_text(yaml.safe_dump({"feeds": {"town": {"source": source}}}))
        assert addresses.main([tmp_path / "config.yaml"]) == 1
    assert re.findall(r"/(\w+)\.zip: (\w+)", capsys.readouterr().out) == [
        ("bus", "ok"),
        ("gone", "FAILED"),
        ("rail", "ok"),
    ]


def test_a_dead_fallback_is_named_though_the_first_feed_is_there(tmp_path, capsys):
    with serving() as server:
        server.script["/first.zip"] = [b"PK.."]
        feed = {"source": f"{server.url}/first.zip", "fallbacks": [{"source": f"{server.url}/gone.zip"}]}
        (tmp_path / "config.yaml").write_text(yaml.safe_dump({"feeds": {"town": feed}}))
        assert addresses.main([tmp_path / "config.yaml"]) == 1
    assert "gone.zip: FAILED" in capsys.readouterr().out


def test_no_github_action_runs_on_node_20():
    used = re.findall(r"uses: actions/([\w-]+)@v(\d+)", "".join(f.read_text() for f in ROOT.glob(".github/*/*.yml")))
    first_on_node_24 = {"checkout": 5, "setup-python": 6, "upload-artifact": 6}
    assert used
    assert all(int(version) >= first_on_node_24[action] for action, version in used)


@pytest.mark.parametrize(
    ("feed", "status", "line"),
    [
        ({"source": "/good", "sha256": hashlib.sha256(b"PK..").hexdigest()}, 0, "/good: ok"),
        ({"source": "/good?key=${NO_SUCH_KEY}"}, 0, "skipped: it needs a key"),
        ({"source": "/gone", "mirrors": ["/good"]}, 1, "/gone: FAILED: HTTP 404"),
        ({"source": "/good", "mirrors": ["/empty"]}, 1, "/empty: FAILED: the file is empty"),
        ({"source": "/page"}, 1, "not a zip"),
        ({"source": "/good", "sha256": "0" * 64}, 1, "is pinned"),
    ],
)
def test_the_checker_names_each_address_that_fails(tmp_path, capsys, feed, status, line):
    with serving() as server:
        server.script |= {"/good": [b"PK.."], "/empty": [b""], "/page": [b"<html>"]}
        served = {"source": server.url + feed["source"], "mirrors": [server.url + m for m in feed.get("mirrors", [])]}
        (tmp_path / "config.yaml").write_text(yaml.safe_dump({"feeds": {"town": feed | served}}))
        assert addresses.main([tmp_path / "config.yaml"]) == status
    assert line in capsys.readouterr().out
