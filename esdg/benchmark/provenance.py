"""The machine and the code behind a measurement."""

import datetime
import platform
import re
import subprocess
from importlib import metadata
from pathlib import Path

_PACKAGES = ("esdg", "numba", "llvmlite", "numpy", "pandas", "pyarrow")


def provenance() -> dict[str, str]:
    versions = [f"Python {platform.python_version()}", *(f"{name} {_version(name)}" for name in _PACKAGES)]
    return {
        "host": platform.node(),
        "cpu": cpu(),
        "packages": ", ".join(versions),
        "commit": _commit(),
        "measured": datetime.datetime.now(datetime.UTC).date().isoformat(),
    }


def cpu() -> str:
    from llvmlite.binding import get_host_cpu_name

    listed = Path("/proc/cpuinfo")
    model = listed.exists() and re.search(r"^model name\s*:\s*(.*)", listed.read_text(), re.MULTILINE)
    return f"{model[1] if model else platform.machine()} ({get_host_cpu_name()})"


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "(not installed)"


def _commit() -> str:
    root = Path(__file__).parents[2]
    command = ["git", "-C", str(root), "describe", "--always", "--dirty", "--abbrev=12", "--exclude=*"]
    try:
        return subprocess.check_output(command, text=True).strip() if (root / ".git").exists() else "unknown"
    except (OSError, subprocess.CalledProcessError):
        return "unknown"
