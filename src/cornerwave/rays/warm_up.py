"""Compiles the kernels into the cache the first time, in child processes, which Ctrl-C can stop."""

import gc
import os
import subprocess
import sys
import threading

import numpy as np

from cornerwave.geometry.corners import CORNER
from cornerwave.geometry.grids import SITE, locate, site_grid, wall_grid
from cornerwave.geometry.walls import WALL
from cornerwave.jit import is_cached, is_ready
from cornerwave.jit.pipeline import dedicate_process
from cornerwave.physics.antennas import ANTENNA
from cornerwave.physics.scattering import SCATTERER
from cornerwave.rays.arrivals import at_transmitter, continued, extend
from cornerwave.rays.batch import LINK_SETUP
from cornerwave.rays.beams import ROOT, grow
from cornerwave.rays.crew import Crew
from cornerwave.rays.diffuse import sum_diffuse
from cornerwave.rays.equipment import wedge_table
from cornerwave.rays.forest import bundled, grow_forest
from cornerwave.rays.gains import gains_of, sharpen
from cornerwave.rays.glimpses import GLIMPSE, survey_alone
from cornerwave.rays.lighting import lighting_of, new_integral, new_survey
from cornerwave.rays.links import follow_links, legs_to_corners
from cornerwave.rays.profiles import new_profile
from cornerwave.rays.records import LINK, MATERIAL, NODE, PATCH, Surfaces, World
from cornerwave.rays.roofs import sum_roof_rays
from cornerwave.rays.streets import Task, sum_street_rays
from cornerwave.rays.summing import new_bench, new_tally

# Each share is compiled by a process of its own. The last two are needed only where a surface scatters.
SHARES = {
    "streets": (locate, follow_links, extend, sharpen, sum_street_rays),
    "roofs": (grow, sum_roof_rays),
    "lighting": (survey_alone,),
    "diffuse": (sum_diffuse,),
}
_lock = threading.Lock()
_checked: set[str] = set()


def _missing(diffuse: bool) -> list[str]:
    shares = list(SHARES)[: None if diffuse else 2]
    return [share for share in shares if share not in _checked and not is_ready(*SHARES[share])]


def needs_compiling(diffuse: bool = False) -> bool:
    return bool(_missing(diffuse))


def compile_kernels(diffuse: bool = False) -> None:
    """Whatever this cannot do, for want of a cache or of an interpreter, is compiled when first called."""
    with _lock:
        missing = _missing(diffuse)
        if is_cached() and sys.executable and not getattr(sys, "frozen", False):
            _compile_in_children(missing)
        _checked.update(list(SHARES)[: None if diffuse else 2])


def _compile_in_children(shares: list[str]) -> None:
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    quiet = subprocess.DEVNULL
    children: list[subprocess.Popen[bytes]] = []
    try:
        for share in shares:
            # -P keeps the working folder, which may hold anything, off the path.
            command = [sys.executable, "-P", "-m", __name__, share]
            children.append(
                subprocess.Popen(command, env=environment, stdin=quiet, stdout=quiet, stderr=quiet)
            )
        for child in children:
            child.wait()
    except OSError:
        pass
    finally:
        for child in children:
            child.kill()
            child.wait()


def _compile(share: str) -> None:
    """Runs a share of the kernels on nothing."""
    walls, sites, setups = np.zeros(0, WALL), np.zeros(0, SITE), np.zeros(1, LINK_SETUP)
    materials = np.ones(1, MATERIAL)
    world, tile = World(walls, np.zeros(0, CORNER), wall_grid(walls), materials), site_grid(sites)
    surfaces = Surfaces(materials, wedge_table(materials, world.corners, np.zeros(0, int)))
    forest = bundled(np.zeros(0, NODE), np.zeros(0, PATCH), np.zeros(0, LINK))
    bench, tally = new_bench(world, 0, np.zeros(1, bool)), new_tally(sites, np.zeros(1, ANTENNA), 0, 0)
    arrivals = at_transmitter()
    if share == "streets":
        task = Task(world, surfaces, forest, arrivals, gains_of(world, surfaces, arrivals, setups), 0, 0)
        sum_street_rays(task, tile, setups, bench, tally)
        sharpen(
            world, surfaces, arrivals._replace(items=arrivals.items[:0]), setups, bench.batches, np.zeros(0)
        )
        continued(world, arrivals, legs_to_corners(world, forest, setups, 1, bench.draft), setups)
        locate(world.grid, walls, sites)
    elif share == "lighting":
        survey_alone(new_survey(world, 16), world)
    elif share == "diffuse":
        scatterers = np.zeros(1, SCATTERER)
        job = new_integral(world, lighting_of(np.zeros(0, GLIMPSE), scatterers, 0), scatterers, setups, tally)
        sum_diffuse(job, world, new_survey(world, 16), 0, bench.stop)
    else:
        sum_roof_rays(world, surfaces, forest, tile, setups, bench, new_profile(0), tally)
        with Crew(1) as crew:
            grow_forest(crew, world, tile, np.ones(1, ROOT))


if __name__ == "__main__":
    gc.disable()  # the compiler makes many objects and few cycles
    dedicate_process()
    _compile(sys.argv[1])
