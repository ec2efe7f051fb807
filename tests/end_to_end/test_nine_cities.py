"""The shipped cities, with a server on this machine in the place of their addresses. Some of those are dead."""

import hashlib
import re

import numpy as np
import pandas as pd
import yaml

from esdg.benchmark.report.published import PUBLISHED
from tests.helpers import ROOT, esdg
from tests.helpers.gtfs import write_feed
from tests.helpers.pipeline import Pipeline
from tests.helpers.server import serving

FREQUENCIES = "trip_id,start_time,end_time,headway_secs\nt,08:00:00,09:00:00,1200"
"""Expanded, this makes 6 connections of the feed's 2."""
ALIVE = {"chicago": 1, "london": None, "madrid": 2, "petersburg": 1, "sweden": 1}
"""The first feed that the server has for a city, where that is not its first choice."""


def stand_in(server, feed_file):
    """Return the shipped feeds with the server's addresses, and with the pins of what it serves."""
    text = re.sub(r"https?://", f"{server.url}/", (ROOT / "config.yaml").read_text())
    feeds = yaml.safe_load(text)["feeds"]

    def serve(entry, key, pin, body):
        server.script[entry[key].removeprefix(server.url)] = [body]
        if pin in entry:
            entry[pin] = hashlib.sha256(body).hexdigest()

    serve(feeds["chicago_authors"], "source", "sha256", b"3 2\n0 1 10 5\n1 2 20 5\n")
    serve(feeds["chicago_authors"], "queries", "queries_sha256", b"2\n0 0\n1 7\n")
    for name in PUBLISHED:
        if (number := ALIVE.get(name, 0)) is not None:
            serve([feeds[name], *feeds[name].get("fallbacks", [])][number], "source", "sha256", feed_file.read_bytes())
    feeds["petersburg"]["fallbacks"][0]["frequencies"] = True  # unlike its first choice
    return feeds


def test_the_nine_cities_survive_dead_addresses(tmp_path, page, monkeypatch):
    monkeypatch.delenv("TRAFIKLAB_KEY", raising=False)
    with serving() as server:
        pipeline = Pipeline(tmp_path, feeds=stand_in(server, write_feed(tmp_path, frequencies=FREQUENCIES)))
        pipeline.run(fails=True)
    said = pipeline.said

    # All downloads come first, then the forecast, and last the city that failed.
    started = re.findall(r"^localrule (\w+):", said, re.MULTILINE)
    assert sorted(started[:11]) == ["fetch"] * 10 + ["fetch_queries"]
    forecast = re.search(
        r"^This run will take about .*, with [\d.]+ GB of memory and [\d.]+ GB of disk", said, re.MULTILINE
    )
    assert said.rindex("Received") < forecast.start() < said.index("eat-esdg took")
    assert "Time left: " in said[forecast.end() :]
    cause, advice = said.splitlines()[-2:]
    assert re.fullmatch(r"london failed in fetch-zip: .*HTTP 404.*save it as feeds/london.zip, and run again.", cause)
    assert "results/london/logs/fetch-zip.log" in advice

    sources = pipeline.table("sources").set_index("city")[["feed", "connections", "paper: connections"]]
    assert len(sources) == 9
    assert sources.loc[["chicago", "madrid", "paris", "petersburg", "sweden"]].values.tolist() == [
        ["fallback 1", 6, 98_157],
        ["fallback 2", 2, 1_994_688],
        ["first choice", 6, 1_068_284],
        ["fallback 1", 6, 4_437_010],
        ["fallback 1", 6, 6_567_745],
    ]
    expired = pipeline.table("warnings").query("kind == 'expired'")["city"]
    assert expired.tolist() == ["madrid", "petersburg"]  # the others are pinned, and old on purpose
    assert len(pd.read_csv(pipeline.results / "paper/table_3.csv")) == 9
    page.goto((pipeline.results / "report.html").as_uri())
    assert "alexa-metra" in page.inner_text("#table-sources")
    assert "This report lacks its London." in page.inner_text("body")

    esdg("export", pipeline.results / "paris/network.esdg", "-o", tmp_path / "paris.npz")
    assert (pipeline.results / "paris/esdg.npz").read_bytes() == (tmp_path / "paris.npz").read_bytes()
    assert np.load(pipeline.results / "paris/esdg.npz")["stop_id"].tolist() == ["A", "B", "C"]
