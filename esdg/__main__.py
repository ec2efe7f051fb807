"""Runs the command as `python -m esdg`."""

from esdg.cli import run

run()
