"""A scene's materials and antennas as the records that the kernels read."""

from collections.abc import Sequence

import numpy as np

from cornerwave.jit import Array, Record
from cornerwave.physics.antennas import ANTENNA, Radiator, mounted, with_cuts
from cornerwave.physics.constants import SPEED_OF_LIGHT
from cornerwave.physics.dielectric_wedge import CORNER_TERMS, corner_terms
from cornerwave.physics.surfaces import CONDUCTOR, RoughnessModel, fresnel, normal_index
from cornerwave.rays.records import BOUND_BINS, MATERIAL
from cornerwave.scene import Material, Receivers, Scene, Transmitter


def wavenumber_of(scene: Scene) -> float:
    return 2 * np.pi * scene.frequency / SPEED_OF_LIGHT


def materials_of(scene: Scene, choices: Sequence[str | Material]) -> list[Material]:
    """Those chosen, and last the ground's, which is a conductor if there is none."""
    ground = scene.ground.material if scene.ground else "perfect-conductor"
    return [scene.material(choice) for choice in (*choices, ground)]


def scatters(scene: Scene) -> bool:
    choices = {building.material for building in scene.buildings} | {wall.material for wall in scene.walls}
    return any(material.scatters for material in materials_of(scene, list(choices)))


def material_table(scene: Scene, materials: Sequence[Material]) -> Array:
    wavenumber = wavenumber_of(scene)
    table = np.zeros(len(materials), MATERIAL)
    for row, material in zip(table, materials, strict=True):
        permittivity = (
            CONDUCTOR if material.is_perfect_conductor else material.permittivity_at(scene.frequency)
        )
        row["real"], row["imag"] = permittivity.real, permittivity.imag
        row["thickness"], row["roughness"] = (
            wavenumber * (material.thickness or 0),
            wavenumber * material.roughness,
        )
        row["roughness_model"] = RoughnessModel[material.roughness_model.upper().replace("-", "_")]
        row["reflection_bound"], row["transmission_bound"] = _bounds(permittivity, row["thickness"])
    return table


def _bounds(permittivity: complex, electrical_thickness: float) -> tuple[Array, float]:
    """Bounds on reflection by cosine, and on transmission, whatever the phase within a slab."""
    cosine = np.linspace(0, 1, BOUND_BINS + 1)
    interface = np.array(fresnel(permittivity, cosine))
    reflected, transmitted = np.abs(interface), np.zeros(1)
    if electrical_thickness:
        crossing = np.exp(normal_index(permittivity, cosine).imag * electrical_thickness)
        echoes = np.maximum(1 - (reflected * crossing) ** 2, 1e-9)
        reflected, transmitted = (
            reflected * (1 + crossing**2) / echoes,
            np.abs(1 - interface**2) * crossing / echoes,
        )
    margin = 1.02  # for what lies between the samples
    envelope = np.maximum.accumulate(reflected.max(axis=0)[::-1])[::-1]
    return np.minimum(envelope * margin, 1), min(float(transmitted.max()) * margin, 1)


def wedge_table(materials: Array, corners: Array, lit: Array) -> Array:
    """The rows of `Surfaces.wedges`. Of the corners, only those that are `lit` are filled."""
    permittivity = materials["real"] + 1j * materials["imag"]
    # The terms are a solid's, which a slab is as far as nothing comes back through it.
    crossing = np.exp(2 * np.sqrt(permittivity).imag * materials["thickness"])
    solidity = np.where(materials["thickness"] > 0, 1 - crossing, 1)

    n, faces = corners["n"][lit], corners["material"][lit]
    unlike = faces[:, 0] != faces[:, 1]
    material = np.concatenate([np.arange(len(materials)), faces[:, 0], faces[unlike, 1]])
    terms = corner_terms(np.concatenate([np.full(len(materials), 1.5), n, n[unlike]]), permittivity[material])
    roofs, first, second = np.split((terms * solidity[material]).T, [len(materials), len(materials) + len(n)])
    first[unlike] = (first[unlike] + second) / 2
    table = np.zeros((1 + len(materials) + len(corners), CORNER_TERMS))
    table[1 : 1 + len(materials)], table[1 + len(materials) + lit] = roofs, first
    return table


def _antenna(end: Transmitter | Receivers, azimuth: float, slant: float) -> Record:
    if isinstance(end.antenna, str):
        return mounted(Radiator[end.antenna.upper()], azimuth, end.downtilt, slant)
    antenna, pattern = mounted(Radiator.PATTERN, azimuth, end.downtilt, slant), end.antenna
    return with_cuts(antenna, pattern.gain_dbi, pattern.horizontal, pattern.vertical)


def antenna_table(scene: Scene, transmitter: Transmitter) -> Array:
    """ANTENNAs for each set of receivers, and last for the transmitter."""
    table = np.zeros(len(scene.receivers) + 1, ANTENNA)
    for index, receivers in enumerate(scene.receivers):
        slant = transmitter.slant if receivers.slant is None else receivers.slant
        # A wire that is not pointed anywhere lies parallel to the transmitter's.
        follows = receivers.antenna == "dipole" and "azimuth" not in receivers.model_fields_set
        # Facing the transmitter, a receiver sees its slant in a mirror.
        table[index] = _antenna(
            receivers, transmitter.azimuth + 180 if follows else receivers.azimuth, -slant
        )
    table[-1] = _antenna(transmitter, transmitter.azimuth, transmitter.slant)
    return table
