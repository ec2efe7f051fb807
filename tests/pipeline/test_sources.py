"""Getting a feed, against a server on this machine."""

import hashlib
import json
import time
from email.utils import formatdate

import pytest

from esdg import EsdgError
from esdg.pipeline.sources import fetch
from tests.helpers.gtfs import write_feed, write_zip
from tests.helpers.server import serving

KEY = "s3cr3t/+key"
UNMEASURED = {"Content-Length": None}


@pytest.fixture
def body(tmp_path):
    return write_feed(tmp_path).read_bytes()


@pytest.fixture
def server():
    with serving() as started:
        yield started


@pytest.fixture
def get(tmp_path, server, monkeypatch):
    """Fetch into tmp_path/city, in at most three attempts. Waits are noted and not sat out."""

    def run(path="/feed.zip", timeout=5, **origin):
        origin = {"source": server.url + path, "saved": str(tmp_path / "feeds/city.zip")} | origin
        download = {"timeout_seconds": timeout, "attempts": 3, "backoff_seconds": 1}
        fetch(origin, download, run.feed, tmp_path / "city/feed.zip.json", run.said.append)
        return json.loads((tmp_path / "city/feed.zip.json").read_text())

    run.feed = tmp_path / "city/feed.zip"
    run.said = []
    run.waits = []
    monkeypatch.setattr(time, "sleep", run.waits.append)
    return run


def test_a_redirected_download_is_recorded(server, get, body):
    server.script |= {"/feed.zip": [(302, {"Location": "/moved"}, b"")], "/moved": [body]}
    record = get()
    assert get.feed.read_bytes() == body
    assert (record["address"], record["size"]) == (f"{server.url}/feed.zip", len(body))
    assert record["sha256"] == hashlib.sha256(body).hexdigest()
    assert record["time"].endswith("+00:00")


def test_progress_reaches_the_log(server, get):
    server.script["/edges.txt"] = [bytes(25 * 10**6)]
    get.feed = get.feed.with_suffix(".txt")
    get("/edges.txt")
    assert "20 MB of 25" in get.said


@pytest.mark.parametrize(
    ("failures", "waits"),
    [
        ([429, 503], [1, 2]),
        ([(429, {"Retry-After": "7"}, b"")], [7]),
        ([(200, {"Content-Length": 5000}, b"PK")], [1]),
        (["hang"], [1]),
        ([(503, {"Retry-After": "soon"}, b"")], [1]),
        ([(503, {"Retry-After": "86400"}, b"")], [120]),
        ([(200, UNMEASURED, b"PK\x03\x04")], [1]),
        ([(200, UNMEASURED | {"Transfer-Encoding": "chunked"}, b"2\r\nPK\r\n")], [1]),
        ([503, (200, UNMEASURED, b"PK")], [1, 2]),
    ],
)
def test_passing_failures_are_retried_with_back_off(server, get, body, failures, waits):
    server.script["/feed.zip"] = [*failures, body]
    get(timeout=0.5 if failures == ["hang"] else 5)
    assert get.feed.read_bytes() == body
    assert get.waits == waits


def test_retry_after_may_be_a_date(server, get, body):
    server.script["/feed.zip"] = [(503, {"Retry-After": formatdate(time.time() + 90, usegmt=True)}, b""), body]
    get()
    assert get.waits == [pytest.approx(80, abs=10)]


def test_an_edge_file_that_is_cut_off_without_a_length_is_fetched_again(server, get):
    whole = b"3 2\n0 1 10 5\n1 2 20 5\n"
    server.script["/edges.txt"] = [(200, UNMEASURED, whole[:13]), (200, UNMEASURED, whole)]
    get.feed = get.feed.with_suffix(".txt")
    get("/edges.txt")
    assert get.feed.read_bytes() == whole


def test_refusals_and_cut_off_transfers_share_the_attempts(server, get):
    server.script["/feed.zip"] = [(200, UNMEASURED, b"PK"), 503, (200, UNMEASURED, b"PK")]
    with pytest.raises(EsdgError, match="truncated"):
        get()
    assert len(server.seen) == 3
    assert not get.feed.exists()


def test_mirrors_are_tried_in_order_after_the_retries(server, get, body):
    server.script |= {"/feed.zip": [500], "/page": [b"<html>"], "/good": [body], "/last": [body]}
    record = get(mirrors=[server.url + path for path in ("/gone", "/page", "/good", "/last")])
    assert [path for path, _ in server.seen] == ["/feed.zip"] * 3 + ["/gone", "/page", "/good"]
    assert (record["address"], record["mirror"]) == (f"{server.url}/good", True)


def fallback(server, tmp_path, path, **more):
    return {"source": server.url + path, "saved": str(tmp_path / "feeds/city.zip"), **more}


def test_fallbacks_are_tried_in_order_each_against_its_own_pin(server, get, body, tmp_path):
    no_feed = write_zip(tmp_path / "other.zip", {"README.md": "moved"}).read_bytes()
    server.script |= {"/changed": [body], "/no-feed": [no_feed], "/good": [body], "/last": [body]}
    pins = {"/changed": "0" * 64, "/no-feed": None, "/good": hashlib.sha256(body).hexdigest(), "/last": None}
    record = get(sha256="1" * 64, fallbacks=[fallback(server, tmp_path, path, sha256=pins[path]) for path in pins])
    assert [path for path, _ in server.seen] == ["/feed.zip", "/changed", "/no-feed", "/good"]
    assert (record["address"], record["fallback"], get.feed.read_bytes()) == (f"{server.url}/good", 3, body)
    for cause, said in zip(["HTTP 404", "is pinned", "no GTFS feed"], record["gave_up"], strict=True):
        assert cause in said


def test_when_every_feed_fails_each_cause_is_named_and_the_advice_once(server, get, tmp_path, monkeypatch):
    monkeypatch.delenv("FEED_KEY", raising=False)
    with pytest.raises(EsdgError, match=r"feed.zip: HTTP 404.*variable FEED_KEY\)\. Download it") as caught:
        get(fallbacks=[fallback(server, tmp_path, "/live?key=${FEED_KEY}")])
    assert str(caught.value).count("save it as") == 1


@pytest.mark.parametrize(("matches", "taken"), [(True, 2), (False, 1)])
def test_a_saved_file_is_the_feed_whose_pin_it_matches_or_else_one_without(server, get, body, tmp_path, matches, taken):
    (tmp_path / "feeds").mkdir()
    (tmp_path / "feeds/city.zip").write_bytes(body)
    pin = hashlib.sha256(body if matches else b"").hexdigest()
    fallbacks = [fallback(server, tmp_path, "/live"), fallback(server, tmp_path, "/old", sha256=pin)]
    assert get(sha256="0" * 64, fallbacks=fallbacks)["fallback"] == taken
    assert not server.seen


def test_a_pin_is_enforced_and_the_earlier_feed_survives(server, get, body):
    pin = hashlib.sha256(body).hexdigest()
    server.script["/feed.zip"] = [body, body + b"changed"]
    get(sha256=pin.upper())
    with pytest.raises(EsdgError, match=f"but {pin} is pinned"):
        get(sha256=pin)
    assert get.feed.read_bytes() == body
    assert sorted(path.name for path in get.feed.parent.iterdir()) == ["feed.zip", "feed.zip.json"]


@pytest.mark.parametrize("reply", ["body", 403, 503, "hang", (302, {"Location": f"/feed.zip?key={KEY}"}, b"")])
def test_a_key_is_sent_and_shown_nowhere(server, get, body, monkeypatch, reply):
    monkeypatch.setenv("FEED_KEY", KEY)
    server.script["/feed.zip"] = [body if reply == "body" else reply]
    try:
        outcome = get("/feed.zip?key=${FEED_KEY}", 0.3 if reply == "hang" else 5, headers={"X-Key": "${FEED_KEY}"})
    except EsdgError as error:
        outcome = error
    path, headers = server.seen[0]
    assert (path, headers["X-Key"]) == ("/feed.zip?key=s3cr3t%2F%2Bkey", KEY)
    assert isinstance(outcome, dict) == (reply == "body")
    assert "s3cr3t" not in f"{outcome} {get.said}"


def test_a_key_in_a_header_goes_to_no_other_host(server, get, body, monkeypatch):
    monkeypatch.setenv("FEED_KEY", KEY)
    with serving() as other:
        server.script["/feed.zip"] = [(302, {"Location": f"{other.url}/gone"}, b"")]
        other.script["/mirror"] = [body]
        get(headers={"X-Key": "${FEED_KEY}"}, mirrors=[f"{other.url}/mirror"])
        assert ["X-Key" in headers for _, headers in other.seen] == [False, False]


def test_a_missing_key_is_named(server, get, monkeypatch):
    monkeypatch.delenv("FEED_KEY", raising=False)
    with pytest.raises(EsdgError, match="environment variable FEED_KEY"):
        get("/feed.zip?key=${FEED_KEY}")
    assert not server.seen


def test_offline_the_message_says_which_file_to_put_where(get, body, tmp_path):
    with serving() as stopped:
        address = f"{stopped.url}/feed.zip"
    with pytest.raises(EsdgError, match=r"cannot be reached.*save it as .*feeds/city\.zip"):
        get(source=address)
    assert not get.feed.exists()

    (tmp_path / "feeds").mkdir()
    (tmp_path / "feeds/city.zip").write_bytes(body)
    assert get(source=address)["address"].endswith("feeds/city.zip")
    assert "in place of a download" in get.said[-1]
