"""The docs' figures are those of the files in reference/."""

from tests.helpers import ROOT
from tools.figures import blocks
from tools.figures.pages import up_to_date_pages


def test_the_pages_are_up_to_date():
    pages = up_to_date_pages()
    assert ROOT / "docs/reference/leaderboard.md" in pages
    outdated = [path.name for path, text in pages.items() if path.read_text(encoding="utf-8") != text]
    assert outdated == [], "run python -m tools.figures"


def test_only_the_marked_blocks_are_replaced():
    page = "a\n<!-- figures: one -->\nold\n<!-- end -->\nb\n<!-- figures: two -->\n<!-- end -->\n"
    texts = {"one": r"\1", "two": blocks.table(["x", "y"], [["p|q", ""]])}
    assert blocks.filled(page, texts) == (
        "a\n<!-- figures: one -->\n\n\\1\n\n<!-- end -->\nb\n"
        "<!-- figures: two -->\n\n| x | y |\n|---|---|\n| p\\|q | |\n\n<!-- end -->\n"
    )


def test_the_kept_summary_is_small():
    assert (ROOT / "reference/leaderboard.json").stat().st_size < 750_000
