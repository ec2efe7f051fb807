"""A script of this folder, running in some Python, that answers each line with a line."""

import subprocess
from pathlib import Path

import click


class Worker:
    def __init__(self, name: str, python: str, script: str, *arguments: str) -> None:
        """`name` is what an error calls it."""
        command = [python, "-I", str(Path(__file__).with_name(script)), *arguments]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self._name = name

    def reply(self, request: str) -> str:
        assert self._process.stdin and self._process.stdout
        print(request, file=self._process.stdin, flush=True)
        if not (line := self._process.stdout.readline()):
            raise click.ClickException(f"{self._name} failed")
        return line
