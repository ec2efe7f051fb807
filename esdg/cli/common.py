"""What every command shares: errors without tracebacks, and plain warnings."""

import errno
import math
import os
import sys
import warnings
from pathlib import Path
from typing import Any

import click

from esdg.support.errors import EsdgError, EsdgWarning, Note

PATH = click.Path(path_type=Path)
encoding_option = click.option("--encoding", metavar="NAME", help="Of files that are not Unicode, such as cp1251.")
network_argument = click.argument("network", type=PATH)


class Amount(click.FloatRange):
    """click's own range lets nan through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if math.isnan(amount := super().convert(value, param, ctx)):
            self.fail(f"{value} is not a number.", param, ctx)
        return amount


def say(message: object) -> None:
    click.echo(message, err=True)


def _show(message: object, category: type[Warning], *_: Any, **__: Any) -> None:
    say(f"{'Note' if category is Note else 'Warning'}: {message}")


class Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("always", EsdgWarning)
            warnings.showwarning = _show
            try:
                super().invoke(context)
                sys.stdout.flush()
            except EsdgError as error:
                raise click.ClickException(str(error)) from error
            except MemoryError as error:
                raise click.ClickException("out of memory: this needs a machine with more") from error
            except OSError as error:
                if error.errno == errno.EPIPE:
                    raise  # click ends quietly, as `| head` expects
                if error.filename is None:
                    sys.stdout = Path(os.devnull).open("w")  # noqa: SIM115 (or the exit would flush again)
                raise click.ClickException(f"{error.filename or 'output'}: {error.strerror}") from error
