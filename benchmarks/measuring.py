"""Timing, memory and tables, for all the benchmarks."""

import math
import re
import time
from pathlib import Path


def timed(work, repeats=5, within=1.0):
    """The value of `work`, and its best time in up to `repeats` runs, begun within so many seconds."""
    times = []
    while len(times) < repeats and sum(times) < within:
        start = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - start)
    return value, min(times)


def peak_megabytes():
    """The most memory that this process has held. Linux's VmHWM, unlike ru_maxrss, forgets the parent."""
    status = Path("/proc/self/status")
    return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024 / 1e6 if status.exists() else math.nan


def header(*names):
    """Start a Markdown table."""
    print()
    row(*names)
    print("|" + "---|" * len(names))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def seconds(value):
    """Two or three digits, in a unit that suits them."""
    return f"{value * 1000:.3g} ms" if value < 0.1 else f"{value:.2f} s" if value < 10 else f"{value:.0f} s"
