"""Our scenes and jobs in Sionna RT's terms. Needs the `bench` extra; import it only to use it."""

import ctypes.util
import os
import tempfile
from pathlib import Path

import numpy as np
import shapely
import trimesh

# Dr.Jit aborts with LLVM 15, Debian's default, and reads this variable as it is imported.
if llvm := ctypes.util.find_library("LLVM-19"):
    os.environ.setdefault("DRJIT_LIBLLVM_PATH", llvm)

import drjit
import mitsuba

mitsuba.set_variant("llvm_ad_mono_polarized")  # the processor, even where there is a GPU

from sionna import rt  # noqa: E402

VERSION = rt.__version__
VACUUM_PERMITTIVITY = 8.8541878128e-12
# Sionna's materials are all slabs. This much of a lossy one reflects as a solid does.
SOLID_THICKNESS = 100.0
GROUND_MARGIN = 100.0


def use_threads(count):
    drjit.set_thread_count(count)


def convert(scene):
    """The same prisms, ground and first transmitter, with isotropic vertical antennas."""
    meshes = {}
    for building in scene.buildings:
        outline = shapely.Polygon(building.footprint, building.holes)
        prism = trimesh.creation.extrude_polygon(outline, building.height)
        meshes.setdefault(_permittivity(scene, building), []).append(prism)
    if scene.ground is not None:
        meshes.setdefault(_permittivity(scene, scene.ground), []).append(_ground(scene))

    peer = rt.load_scene()
    peer.frequency = scene.frequency
    with tempfile.TemporaryDirectory() as folder:
        objects = [
            _object(Path(folder) / f"part{i}.ply", parts, permittivity, scene.frequency)
            for i, (permittivity, parts) in enumerate(meshes.items())
        ]
        peer.edit(add=objects)
    antenna = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    peer.tx_array = peer.rx_array = antenna
    peer.add(rt.Transmitter("transmitter", position=list(scene.transmitters[0].position)))
    return peer


def point_solver(scene):
    """A call that takes a number of rays, and gives the path count and the mean power gain by receiver."""
    peer, solver = convert(scene), rt.PathSolver()
    for index, position in enumerate(scene.positions.tolist()):
        peer.add(rt.Receiver(f"receiver{index}", position=position))

    def solve(rays):
        paths = solver(peer, samples_per_src=rays, **settings(scene))
        power = sum(part.numpy().astype(float) ** 2 for part in paths.a)
        power = power.reshape(len(scene.positions), -1)
        return np.count_nonzero(power), power.sum(axis=1)

    return solve


def map_solver(scene):
    """The same for the map solver, on the cells of the scene's one grid. It counts no paths."""
    peer, solver = convert(scene), rt.RadioMapSolver()
    step = scene.receivers[0].grid.step
    low, high = scene.positions.min(axis=0), scene.positions.max(axis=0)
    plane = {
        "center": ((low + high) / 2).tolist(),
        "orientation": [0, 0, 0],
        "size": ((high - low)[:2] + step).tolist(),
        "cell_size": [step, step],
    }

    def solve(rays):
        gains = solver(peer, samples_per_tx=rays, **plane, **settings(scene)).path_gain
        return None, gains.numpy()[0].ravel()

    return solve


def settings(scene):
    """Sionna counts the ground bounce and the edge in its depth; we give it one more for them."""
    return {
        "max_depth": scene.tracing.reflections + 1,
        "diffraction": scene.tracing.diffractions > 0,
        "refraction": False,
    }


def _permittivity(scene, thing):
    return scene.material(thing.material).permittivity_at(scene.frequency)


def _ground(scene):
    points = np.vstack([scene.positions[:, :2], *(each.footprint for each in scene.buildings)])
    (x0, y0), (x1, y1) = points.min(axis=0) - GROUND_MARGIN, points.max(axis=0) + GROUND_MARGIN
    corners = [(x0, y0, 0), (x1, y0, 0), (x1, y1, 0), (x0, y1, 0)]
    return trimesh.Trimesh(corners, [(0, 1, 2), (0, 2, 3)])


def _object(path, meshes, permittivity, frequency):
    trimesh.util.concatenate(meshes).export(path)
    material = rt.RadioMaterial(
        f"{path.stem}-material",
        thickness=SOLID_THICKNESS,
        relative_permittivity=permittivity.real,
        conductivity=-permittivity.imag * 2 * np.pi * frequency * VACUUM_PERMITTIVITY,
    )
    return rt.SceneObject(fname=str(path), name=path.stem, radio_material=material)
