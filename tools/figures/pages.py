"""The pages that have marked blocks, and the modules that make the blocks' texts."""

from pathlib import Path

from tools.figures import blocks, leaderboard, performance, reproduction
from tools.figures.kept_run import ROOT

_SOURCES = (leaderboard, performance, reproduction)
"""Each has a function `texts`, which returns the Markdown of its blocks by name."""


def up_to_date_pages() -> dict[Path, str]:
    """Return the text that each page with a block should have."""
    texts = {name: text for source in _SOURCES for name, text in source.texts().items()}
    pages = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]}
    return {path: blocks.filled(page, texts) for path, page in pages.items() if blocks.names_in(page)}
