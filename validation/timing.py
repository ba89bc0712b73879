"""How the benchmark times calls and commands, and words what it finds."""

import os
import platform
import re
import statistics
import subprocess
import sys
import time
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
# A child's peak memory starts from its parent's, so a small process stands between us and the command.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


class Check(NamedTuple):
    """A row of the page. `met` is None where there is no target."""

    subject: str
    result: str
    target: str = ""
    met: bool | None = None

    def cells(self):
        return (*self[:3], "" if self.met is None else "met" if self.met else "**missed**")


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def timed(call, *arguments, **keywords):
    start = time.perf_counter()
    answer = call(*arguments, **keywords)
    return time.perf_counter() - start, answer


def median_run(runs):
    """Of (seconds, answer) pairs, the one with the median time."""
    ordered = sorted(runs, key=lambda run: run[0])
    return ordered[len(ordered) // 2]


def command(*arguments, repeats=1, **environment):
    """The median time and the peak memory of `python ARGUMENTS`, each time in a new process."""
    runs = []
    for _ in range(repeats):
        done = subprocess.run(
            [sys.executable, "-S", "-c", _LAUNCHER, sys.executable, *map(str, arguments)],
            cwd=ROOT,
            env={**os.environ, **environment},
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode:
            raise RuntimeError(f"python {' '.join(map(str, arguments))} failed:\n{done.stderr}")
        runs.append([float(figure) for figure in done.stdout.split()])
    seconds, memory = zip(*runs, strict=True)
    return Usage(statistics.median(seconds), max(memory) * (1 if sys.platform == "darwin" else 1024) / 1e6)


def duration(seconds):
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:,.{2 if seconds < 10 else 1}f} s"


def circumstances(threads):
    import llvmlite.binding

    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.exists() else None
    return (
        f"{date.today()}, {threads} threads on {os.cpu_count()} cores of "
        f"{named[1] if named else platform.machine()} ({llvmlite.binding.get_host_cpu_name()}), "
        f"{platform.system()}, Python {platform.python_version()}, numba {version('numba')}"
    )
