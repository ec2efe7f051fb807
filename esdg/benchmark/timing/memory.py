"""How much memory a process holds, as the operating system sees it. In megabytes."""

import ctypes
import re
from contextlib import suppress
from pathlib import Path

import psutil


def held(process: psutil.Process) -> float:
    return process.memory_info().rss / 1e6


def peak(process: psutil.Process) -> float:
    """Return the most that it has held. Only Linux keeps that; elsewhere this is what it holds now."""
    with suppress(OSError):
        if found := re.search(r"^VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text(), re.MULTILINE):
            return int(found[1]) * 1024 / 1e6
    return held(process)


def forget_the_peak() -> None:
    with suppress(OSError):  # only Linux keeps one
        Path("/proc/self/clear_refs").write_bytes(b"5")


def give_back_what_is_free() -> None:
    """Free memory that this process still holds could be used again unseen."""
    with suppress(AttributeError):  # only glibc can
        ctypes.CDLL(None).malloc_trim(0)
