"""Planning the City job: 100 candidates, from the scene file to the answer, in one timed command."""

import json
import resource
import sys
import tempfile
from pathlib import Path

from validation import city, timing
from validation.page import Page
from validation.timing import Check

# The candidates take the height and power of the City job's transmitter. The rest is assumed.
QUESTION = """format = 1
include = "city.toml"
transmitters = [{{ name = "cost231", antenna = "{antenna}" }}]
network = {{ bandwidth = "5 MHz", threshold_dbm = -100, reliability = "90%" }}
plan = {{ coverage = "90%", generate = {candidates} }}
"""
CANDIDATES, MOST_SECONDS, MOST_MEGABYTES = 100, 300, 2000


def add_arguments(parser):
    city.add_arguments(parser)
    parser.add_argument(
        "--antenna", default="sector", help="the candidates' (default sector, which is tuned)"
    )
    parser.add_argument("--candidates", type=int, default=CANDIDATES, help="fewer shrink the area in step")


def write_scene(folder, munich, antenna="sector", candidates=CANDIDATES):
    scale = (candidates / CANDIDATES) ** 0.5
    halves = [((low + high) / 2, round((high - low) / 2 * scale)) for low, high in city.AREA]
    city.write_scene(folder, munich, [(middle - half, middle + half) for middle, half in halves])
    path = Path(folder) / "question.toml"
    path.write_text(QUESTION.format(antenna=antenna, candidates=candidates), "utf-8")
    return path


def run(options):
    """The exit status: 1 if a target is missed, 2 without the building file. Any other job only prints."""
    if not (options.munich and options.munich.is_file()):
        print(city.SKIPPED, file=sys.stderr)
        return 2
    with tempfile.TemporaryDirectory() as folder:
        scene, out = (
            write_scene(folder, options.munich, options.antenna, options.candidates),
            Path(folder) / "out",
        )
        before = _processor_seconds()
        usage = timing.command(
            "-m", "cornerwave", "plan", scene, "--out", out, "--threads", options.threads, "--no-keep"
        )
        checks = _checks(
            json.loads((out / "plan.json").read_bytes())["plan"], usage, _processor_seconds() - before
        )
        is_full = (options.antenna, options.candidates) == ("sector", CANDIDATES)
        checks.append(Check("Measured on", timing.circumstances(options.threads)))
        page = Page(options.docs if is_full else Path(folder), "planning.md")
        page.table("benchmark", ("Figure", "Result", "Target", "Met?"), [check.cells() for check in checks])
    return int(any(check.met is False for check in checks))


def _processor_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _checks(plan, usage, processor_seconds):
    solver, repair = plan["solver"], plan["repair"]
    return [
        Check(
            "Time, start to exit",
            timing.duration(usage.seconds),
            "under 5 minutes",
            usage.seconds < MOST_SECONDS,
        ),
        Check("Processor time", timing.duration(processor_seconds)),
        Check("Peak memory", f"{usage.megabytes:,.0f} MB", "under 2 GB", usage.megabytes < MOST_MEGABYTES),
        Check(
            "Screened",
            f"{plan['candidates']} candidates on {plan['screened_cells']:,} of {plan['cells']:,} cells",
        ),
        Check("Solver", f"{solver['sites']} sites for {solver['coverage']:.1%}, gap {solver['gap']:.1%}"),
        Check("Repair", f"{len(repair['added'])} added, {len(repair['removed'])} removed"),
        Check(
            "Whole map",
            f"{len(plan['chosen'])} sites cover {plan['coverage']:.1%}",
            f"{plan['target']:.0%}",
            plan["coverage"] >= plan["target"],
        ),
    ]
