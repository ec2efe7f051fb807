"""Every link between the project's pages leads somewhere, and so does every page that the code names."""

import re
from collections import Counter

from tests.helpers import ROOT

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), ROOT / "results/README.md"]
SOURCE_FOLDERS = ["esdg", "tools", "workflow", "examples", "include", "tests", ".ci", ".github"]


def prose_of(page):
    """Return a page's text without its blocks of code."""
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def anchors_of(page):
    """Return the anchors that GitHub gives a page's headings. It numbers a repeated heading from 1."""
    anchors = set()
    seen = Counter()
    for heading in re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE):
        anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
        anchors.add(f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor)
        seen[anchor] += 1
    return anchors


def resolves(link, start):
    """Return whether a link, relative to the file `start`, names an existing file and any anchor in it."""
    name, _, anchor = link.partition("#")
    target = start.parent / name if name else start
    return target.exists() and (not anchor or anchor in anchors_of(target))


def source_files():
    """Return the source, config and template files. This does not ask git, as a release has no repository."""
    files = [path for path in ROOT.iterdir() if path.suffix in ("", ".toml", ".yaml", ".yml")]
    for folder in SOURCE_FOLDERS:
        files.extend((ROOT / folder).rglob("*"))
    return [path for path in files if path.is_file() and "__pycache__" not in path.parts]


def test_every_relative_link_and_anchor_in_the_pages_resolves():
    broken = []
    for page in PAGES:
        for link in re.findall(r"""(?:\]\(|<img src=")(?!https?:)([^)"]+)""", prose_of(page)):
            if not resolves(link, page):
                broken.append(f"{page.relative_to(ROOT)}: {link}")
    assert broken == []


def test_every_page_that_the_code_names_exists():
    missing = []
    for path in source_files():
        for link in re.findall(r"(?<![\w/])docs/[\w/-]+\.md(?:#[\w-]+)?", path.read_text(errors="ignore")):
            if not resolves(link, ROOT / "README.md"):
                missing.append(f"{path.relative_to(ROOT)}: {link}")
    assert missing == []


def test_the_readme_links_to_every_page():
    readme = (ROOT / "README.md").read_text()
    names = [page.relative_to(ROOT).as_posix() for page in ROOT.glob("docs/**/*.md")]
    assert [name for name in names if f"({name})" not in readme] == []
