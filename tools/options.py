"""Writes docs/reference/options.md from the command's help texts and the docstrings of `Network` and `summary`.

Run `python -m tools.options` after changing either. A test fails while the page is out of date.
"""

import inspect
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import click

from esdg import Network, summary
from esdg.cli import main
from esdg.planning.docstrings import split_docstring

PAGE = Path(__file__).parents[1] / "docs/reference/options.md"
_SHARED_BY = 3
"""An option that so many commands or methods explain in the same words is listed once, for all of them."""

_INTRODUCTION = """\
# Commands and methods

This page is generated from the code by `python -m tools.options`. `esdg COMMAND --help` and `help(Network.matrix)` show
the same texts. [Questions](questions.md) gives the columns of each answer."""


class Row(NamedTuple):
    """An option of a command, or a parameter of a method."""

    name: str
    form: str
    """The name as a table shows it. That of an option is followed by its value, as in `--at HH:MM`."""
    default: str
    meaning: str


class Section(NamedTuple):
    """A command, a method or a function."""

    name: str
    usage: str
    description: str
    rows: list[Row]


def page() -> str:
    """Return the page's text."""
    commands = [_command(name, command) for name, command in main.commands.items()]
    methods = [_function("Network", getattr(Network, name)) for name in vars(Network) if not name.startswith("_")]
    paragraphs = [
        _INTRODUCTION,
        "## Commands",
        *_paragraphs(commands, "Option"),
        "## Methods of `Network`",
        _unwrapped(inspect.getdoc(Network) or ""),
        *_paragraphs(methods, "Parameter"),
        "## Functions",
        *_section_paragraphs(_function("esdg", summary), "Parameter", []),
    ]
    return "\n\n".join(paragraphs) + "\n"


def _paragraphs(sections: list[Section], kind: str) -> Iterator[str]:
    """Yield an index of the sections, a table of the rows that many of them share, and then each section."""
    shared = _shared_rows(sections)
    yield " · ".join(_link(section.name) for section in sections)
    yield f"### Shared {kind.lower()}s"
    yield _table(kind, shared)
    for section in sections:
        yield from _section_paragraphs(section, kind, shared)


def _section_paragraphs(section: Section, kind: str, shared: list[Row]) -> Iterator[str]:
    """Yield the paragraphs of one section, which only names its `shared` rows."""
    yield f"### {section.name}"
    yield f"`{section.usage}`"
    yield section.description
    if own := [row for row in section.rows if row not in shared]:
        yield _table(kind, own)
    if names := [f"`{row.name}`" for row in section.rows if row in shared]:
        yield f"Shared {kind.lower()}s: {', '.join(names)}."


def _link(heading: str) -> str:
    """Return a link to a heading of the page, which shows only its last word."""
    anchor = heading.lower().replace(" ", "-").replace(".", "")
    return f"[{re.split('[ .]', heading)[-1]}](#{anchor})"


def _shared_rows(sections: list[Section]) -> list[Row]:
    """Return the rows that many sections have. Of several with one name, only the commonest counts."""
    counts = Counter(row for section in sections for row in section.rows)
    commonest: dict[str, Row] = {}
    for row, count in counts.most_common():
        if count >= _SHARED_BY:
            commonest.setdefault(row.name, row)
    return sorted(commonest.values(), key=lambda row: row.name.lstrip("-"))


def _table(kind: str, rows: Iterable[Row]) -> str:
    lines = [f"| {kind} | Default | Meaning |", "|---|---|---|"]
    for row in rows:
        cells = [cell.replace("|", r"\|") for cell in (f"`{row.form}`", row.default, row.meaning)]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def _command(name: str, command: click.Command) -> Section:
    context = click.Context(command)
    usage = ["esdg", name]
    rows = []
    for parameter in command.params:
        if isinstance(parameter, click.Option):
            rows.append(_option(parameter, context))
            if parameter.required:
                usage += [parameter.opts[0], parameter.make_metavar(context)]
        else:
            usage.append(parameter.make_metavar(context))
    return Section(f"esdg {name}", " ".join(usage), _unwrapped(command.help or ""), rows)


def _option(option: click.Option, context: click.Context) -> Row:
    form = ", ".join(option.opts)
    if not option.is_flag:
        form += " " + option.make_metavar(context).removesuffix(" RANGE")
    extra = option.get_help_extra(context)
    meaning, _, stated_default = (option.help or "").partition("[default: ")
    default = stated_default.removesuffix("]") or extra.get("default", "off" if option.is_flag else "")
    meaning = re.sub(r"(?<![\w`])--[a-z][a-z-]*", r"`\g<0>`", meaning.strip())
    if "range" in extra:
        meaning += f" Range: `{extra['range']}`."
    return Row(option.opts[0], form, "required" if option.required else default, meaning)


def _function(owner: str, function: Callable[..., Any]) -> Section:
    """Return the section of a method or a function, whose `owner` is its class or its package."""
    name = function.__name__
    description, explanations = split_docstring(function.__doc__ or "")
    declared = inspect.signature(function)
    parameters = [parameter for parameter in declared.parameters.values() if parameter.name != "self"]
    rows = [_parameter(parameter, explanations[parameter.name]) for parameter in parameters]
    signature = inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters])
    return Section(
        f"{owner}.{name}", f"{name}{signature} -> {declared.return_annotation}", _unwrapped(description), rows
    )


def _parameter(parameter: inspect.Parameter, explanation: str) -> Row:
    meaning, _, default = explanation.removesuffix(" Optional.").partition(" Default: ")
    is_required = parameter.default is parameter.empty and parameter.kind != parameter.VAR_POSITIONAL
    return Row(parameter.name, parameter.name, "required" if is_required else default.removesuffix("."), meaning)


def _unwrapped(text: str) -> str:
    """Return a docstring's text as one paragraph on one line."""
    return " ".join(text.split())


if __name__ == "__main__":
    PAGE.parent.mkdir(parents=True, exist_ok=True)
    PAGE.write_text(page(), encoding="utf-8")
