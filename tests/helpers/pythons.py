"""A stand-in for the Python of another environment."""

import sys


def python_with(folder, **modules):
    """Return a program that runs a script as Python does, but finds these modules first."""
    for name, text in modules.items():
        (folder / f"{name}.py").write_text(text)
    program = folder / "python"
    program.write_text(f'#!/bin/sh\nshift\nPYTHONPATH="{folder}" exec "{sys.executable}" "$@"\n')
    program.chmod(0o755)
    return program
