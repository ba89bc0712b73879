"""The HTML report in headless Chromium: the City job, a hundred sites, and two million cells."""

import statistics
import sys
import tempfile
from collections import defaultdict
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from time import perf_counter

import numpy as np
import shapely

import cornerwave as cw
from cornerwave.report.html.page import Request, html_report
from cornerwave.studies.network import network
from validation import browser, city
from validation.cases import with_tracing
from validation.page import Page
from validation.timing import circumstances

LAYERS = ("sinr", "server", "covered", "loss", "level")
MOVES = 15
ACTIONS = ("Open", "Switch layer", "Pan, each frame", "Redraw after a pan", "Read a value")


def add_arguments(parser):
    city.add_arguments(parser)
    parser.add_argument("--keep", type=Path, help="a folder to keep the pages in")


def scenes(munich):
    """The page's size is what matters in the larger two, so they trace only the rays over the roofs."""
    scene = city.load(munich)
    yield "City", scene
    light = {"reflections": 0, "diffractions": 0}
    yield "100 sites", with_tracing(scene.replace(transmitters=_lattice(scene, 10)), **light)
    yield "2 million cells", with_tracing(city.load(munich, step=0.7), **light)


def _lattice(scene, side):
    """Sectors at the outdoor cells nearest to the points of a square lattice."""
    plan = scene.positions[:, :2]
    near = shapely.STRtree(scene.footprints).query(shapely.points(plan), "dwithin", 2)[0]
    outdoors = np.delete(plan, near, axis=0)
    lines = (np.linspace(low, high, 2 * side + 1)[1::2] for low, high in city.AREA)
    places = (outdoors[np.hypot(*(outdoors - point).T).argmin()] for point in product(*lines))
    return [
        cw.Transmitter(name=f"site-{n}", position=[x, y, 8], antenna="sector", azimuth=120 * (n % 3))
        for n, (x, y) in enumerate(places)
    ]


def run(options):
    """The exit status: 1 if a page fails or makes a request, 2 without the building file or a browser."""
    if not (options.munich and options.munich.is_file()):
        print(city.SKIPPED, file=sys.stderr)
        return 2
    if not browser.find_chromium():
        print(f"The report was not timed: {browser.MISSING}.", file=sys.stderr)
        return 2
    columns, faults = {}, []
    with tempfile.TemporaryDirectory() as scratch, browser.chromium() as chromium:
        (folder := options.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
        for name, scene in scenes(options.munich):
            path, reader = folder / f"{name.replace(' ', '-').lower()}.html", browser.Reader(chromium)
            columns[name] = [*_written(scene, name, path, options.threads), *timings(reader, path)]
            faults += reader.errors + reader.requests
            reader.page.close()
        machine = f"{circumstances(options.threads)}, Chromium {chromium.version.partition('.')[0]}"
    rows = zip(("File", "Write, after tracing", *ACTIONS), *columns.values(), strict=True)
    Page(options.docs, "report.md").table("report", (machine, *columns), rows)
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


def _written(scene, name, path, threads):
    result = cw.simulate(scene, threads)
    started = perf_counter()
    path.write_bytes(html_report(result, network(result), Request(name), threads, lambda _: None).content)
    return f"{path.stat().st_size / 1e6:.1f} MB", f"{perf_counter() - started:.1f} s"


def timings(reader, path):
    """For each of ACTIONS, the medians of the time to the next frame and of the page's processor time."""
    session, spent = reader.page.context.new_cdp_session(reader.page), defaultdict(list)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy():
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")

    @contextmanager
    def timed(action):
        before, started = busy(), perf_counter()
        yield
        reader.painted()
        spent[action].append((perf_counter() - started, busy() - before))

    with timed("Open"):
        reader.open(path)
    for layer in LAYERS:
        with timed("Switch layer"):
            reader.page.select_option("#layer", layer)
    mouse, (x, y) = reader.page.mouse, reader.pixel(*np.mean(city.AREA, axis=1))
    for step in range(MOVES):
        with timed("Read a value"):
            mouse.move(x + 5 * step, y)
    for direction in (-1, 1, -1):
        mouse.down()
        for _ in range(MOVES):
            with timed("Pan, each frame"):
                mouse.move(x := x + 8 * direction, y)
        with timed("Redraw after a pan"):
            mouse.up()
    medians = (map(statistics.median, zip(*spent[action], strict=True)) for action in ACTIONS)
    return [f"{1e3 * waited:,.0f} ms ({1e3 * computed:,.0f})" for waited, computed in medians]
