"""The machine and the code behind a measurement."""

import datetime
import platform
import re
import resource
import subprocess
import sys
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

    return f"{_system_value('/proc/cpuinfo', 'model name') or platform.machine()} ({get_host_cpu_name()})"


def peak_megabytes() -> float:
    """Return the most memory that this process has held."""
    if peak := _system_value("/proc/self/status", "VmHWM"):  # unlike ru_maxrss, not inherited from the parent
        return int(peak.split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def _system_value(file: str, key: str) -> str | None:
    match = Path(file).exists() and re.search(rf"^{key}\s*:\s*(.*)", Path(file).read_text(), re.MULTILINE)
    return match[1] if match else None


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
