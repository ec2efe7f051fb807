"""Write docs/reference/config.md from the pipeline's schema and config.yaml: python -m tools.config_keys"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs/reference/config.md"

_OPENING = """\
# The pipeline's config

<!-- Written by `python -m tools.config_keys`. Edit workflow/config.schema.yaml or config.yaml, and run that. -->

`config.yaml` holds the defaults. `--config KEY=VALUE` and `--configfile FILE` override them, and an unknown key is
refused by name. A key that selects several things takes `all`, names between commas, or a list.

```yaml
cities: lisbon
repetitions: 3
feeds:
  lisbon:
    source: data/carris.zip
    date: 2026-03-04
```
"""


def page() -> str:
    """Return the page's Markdown."""
    schema = yaml.safe_load((ROOT / "workflow/config.schema.yaml").read_bytes())
    defaults = yaml.safe_load((ROOT / "config.yaml").read_bytes())
    lines = [_OPENING, "## The top level", "", *_table(schema, defaults)]
    for name in ("city", "plugin"):
        entry = schema["$defs"][name]
        lines += ["", f"## A {name}", "", entry["description"], "", *_table(entry, {})]
    return "\n".join(lines) + "\n"


def _table(schema: Mapping[str, Any], defaults: Mapping[str, Any]) -> list[str]:
    return ["| Key | Default | Meaning |", "|---|---|---|", *_rows(schema, defaults)]


def _rows(schema: Mapping[str, Any], defaults: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Yield a row for each key of a mapping. A section, such as `download`, gets a row for each key in it."""
    for key, rules in schema["properties"].items():
        if "properties" in rules:
            yield from _rows(rules, defaults[key], f"{key}.")
            continue
        if "x-default" in rules:
            default = rules["x-default"]
        elif key in defaults:
            default = ", ".join(f"`{part}`" for part in str(defaults[key]).split(","))
        else:
            default = "required" if key in schema.get("required", []) else "none"
        yield f"| `{prefix}{key}` | {default} | {rules['description']} |"


if __name__ == "__main__":
    PAGE.parent.mkdir(exist_ok=True)
    PAGE.write_text(page(), encoding="utf-8")
