import gc
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from esdg.support.jit import quietly
from tests.helpers import ANY_ORIGIN, ROOT, esdg, unavailable
from tests.helpers.gtfs import write_feed

gc.set_threshold(200_000)  # as the command does: numba makes millions of objects, and few are garbage

SLOW_FIXTURES = {"browser", "yardstick", "built_by_make"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Leave to `make test-all` the tests in end_to_end, and any other that starts a browser or the C++ compiler."""
    for item in items:
        if item.nodeid.startswith("tests/end_to_end/") or SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session", autouse=True)
def no_notice_of_compiling():
    """Keep standard error the same whether or not a test finds its kernels in the cache."""
    with quietly():
        yield


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "feeds").is_dir():
        unavailable("needs the real feeds and the C++ yardstick in ../shared")
    return folder


@pytest.fixture(scope="session")
def yardstick(shared, tmp_path_factory):
    if not shutil.which("g++"):
        unavailable("needs g++ to build the yardstick")
    program = tmp_path_factory.mktemp("yardstick") / "yardstick"
    subprocess.run(["g++", "-O3", "-std=c++17", "-o", program, shared / "yardstick/yardstick.cpp"], check=True)
    return program


@pytest.fixture(scope="session")
def built_by_make(tmp_path_factory):
    """A folder in which the docs' commands have built the yardstick and the example of a shared library."""
    if not (shutil.which("g++") and shutil.which("make")):
        unavailable("needs g++ and make to build the yardstick")
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("examples", "include"):
        (folder / name).symlink_to(ROOT / name)
    subprocess.run(["make", "-f", ROOT / "Makefile", "yardstick", "example"], cwd=folder, check=True)
    return folder


@pytest.fixture
def bench(tmp_path, monkeypatch):
    from tests.helpers.bench import Bench

    monkeypatch.chdir(tmp_path)
    return Bench(tmp_path)


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not path:
        unavailable("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--enable-unsafe-swiftshader"])  # for WebGL


@pytest.fixture
def page(browser):
    """A page that can reach no address, and whose scripts must not fail."""
    page, faults = browser.new_page(), []
    page.route(re.compile("^https?:"), lambda route: route.abort())
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: faults.append(dialog))
    yield page
    page.close()
    assert not faults


@pytest.fixture
def online(page):
    """That page, with the map's libraries served from a local copy."""
    if "ESDG_NODE_MODULES" not in os.environ:
        unavailable("needs ESDG_NODE_MODULES, a folder with the map's libraries")

    def serve(route):
        name = re.sub(r"@[\d.]+/", "/", route.request.url.split("/", 3)[3])
        route.fulfill(path=Path(os.environ["ESDG_NODE_MODULES"], name), headers=ANY_ORIGIN)

    page.route(re.compile(r"^https:.*@[\d.]+/.*\.(js|css)$"), serve)
    return page


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    """The file of the clean feed's network, built with every default."""
    folder = tmp_path_factory.mktemp("net")
    esdg("build", write_feed(folder), "-o", folder / "net")
    return folder / "net"
