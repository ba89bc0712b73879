"""Diffuse power in the streets, against direct integration and physical laws."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate
from tests.laws.surface_sums import diffuse_power
from tests.laws.towns import SOLIDS, irregular_town, outline

import cornerwave as cw
from cornerwave.rays import lighting
from cornerwave.rays.engine import find_diffuse, sum_fields

ROUGH = {"roughness": 0.04, "roughness_model": "amplitude-phase", "scattering": "amplitude-phase"}
SOIL = {"permittivity": "15 - 0.3j", **ROUGH}


def sums(scene, **keywords):
    return next(sum_fields(scene, **keywords))


def decibels(ratio):
    return 10 * np.log10(ratio)


def open_ground(mast, distance, height, polarization="V", **material):
    return cw.Scene(
        frequency=1.8e9,
        ground={"material": SOIL | material},
        transmitters=[{"name": "t", "position": [0, 0, mast], "polarization": polarization}],
        receivers=[{"name": "r", "points": [[0.6 * distance, 0.8 * distance, height]]}],
    )


def rough_town(seed, **material):
    """Its ends keep clear of the surfaces, where equal squares would have to be tiny."""
    town = irregular_town(seed, materials=SOLIDS[:2], diffractions=0)
    lines = [outline(each).boundary for each in town.buildings] + [
        shapely.LineString(w["line"]) for w in town.walls
    ]
    ends = np.concatenate([town.transmitters, town.receivers])
    ends = ends[shapely.distance(shapely.union_all(lines), shapely.points(ends[:, :2])) > 2] + (0, 0, 1.5)
    scene = replace(town, transmitters=ends[:1], receivers=ends[1:], ground=True).scene()
    materials = {name: scene.materials[name].replace(**ROUGH | material) for name in SOLIDS[:2]}
    return scene.replace(materials=materials, ground={"material": SOIL | material})


def both(found):
    return np.stack([found.scattered, found.scattered_cross], 1)


def ground_integral(mast, distance, height, polarization):
    """Co- and cross-polar power by equations 22, 99, 102 and 103, in polar rings about each antenna."""
    wavelength, permittivity = 299_792_458 / 1.8e9, 15 - 0.3j
    logs, angles = np.meshgrid(np.linspace(-6, 12, 900), np.linspace(0, np.pi, 181))
    total = 0
    for centre in (0, distance):
        place = centre + np.exp(logs + 1j * angles)
        squared = np.abs(place) ** 2 + mast**2, np.abs(distance - place) ** 2 + height**2
        cos_i, cos_s = mast / np.sqrt(squared[0]), height / np.sqrt(squared[1])
        root, scaled = (
            np.sqrt(permittivity - 1 + cos_i**2),
            cos_i * (permittivity if polarization == "V" else 1),
        )
        window = np.minimum(2 * ROUGH["roughness"] * 12**0.5 * cos_i / wavelength, 1)
        section = 3 / 16 * ((1 + cos_i) * (1 + cos_s) * np.abs((scaled - root) / (scaled + root))) ** 2
        density = (
            wavelength**2 / (4 * np.pi) ** 3 * section * (1 - np.sinc(window) ** 2) / np.prod(squared, 0)
        )
        density *= squared[centre == 0] / np.sum(squared, 0) * np.exp(2 * logs)
        turn = np.angle(distance - place + 1e-12j) - np.angle(place)
        split = np.stack([np.cos(turn), np.sin(turn)]) ** 2
        total += 2 * integrate.simpson(integrate.simpson(split * density, x=logs[0]), x=angles[:, 0])
    return total


@pytest.mark.parametrize("polarization", "VH")
@pytest.mark.parametrize(
    "link", [(10, 100, 1.5), (2, 5, 2), (30, 5000, 1.5), (1.5, 40, 25), (50, 3, 0.2), (0.4, 2, 0.1)], ids=str
)
def test_open_ground_matches_direct_integration(link, polarization):
    found = sums(open_ground(*link, polarization))
    errors = decibels(np.r_[found.scattered, found.scattered_cross] / ground_integral(*link, polarization))
    assert_allclose(errors, 0, atol=0.15)


def test_a_town_matches_a_sum_over_small_squares(town_seed):
    scene = rough_town(town_seed)
    # A high, smooth wall all round leaves the squares nothing to miss.
    fence = {
        "line": [(-10, -10), (90, -10), (90, 90), (-10, 90), (-10, -10)],
        "height": 40,
        "material": "wood",
    }
    scene = scene.replace(
        walls=[*scene.walls, fence], receivers=[{"name": "r", "points": scene.positions[:3]}]
    )
    errors = decibels(both(sums(scene)) / diffuse_power(scene, 0.5, (-10, -10, 90, 90))[:, :, 0])
    assert_allclose(errors, 0, atol=0.3)


@pytest.mark.parametrize("model", ["amplitude-phase", "lambert", "oren", "kirchhoff"])
def test_much_finer_elements_change_little(town_seed, model, monkeypatch):
    scene = rough_town(town_seed, scattering=model)
    usual = both(sums(scene))
    for name in ("COARSENESS", "FINEST", "STRIP_ANGLE"):
        monkeypatch.setattr(lighting, name, getattr(lighting, name) / 3)
    finer = both(sums(scene))
    assert not np.array_equal(usual, finer)
    assert_allclose(usual, finer, rtol=0.07, atol=1e-16)


def test_the_one_reciprocal_model_gives_the_same_power_from_either_end(town_seed):
    scene = rough_town(town_seed, scattering="small-perturbation", roughness=0.01, roughness_model="plain")
    forward = sums(scene).scattered[:4]
    source = [{"name": "r", "points": [scene.transmitters[0].position]}]
    ends = [{"name": f"t{i}", "position": list(at)} for i, at in enumerate(scene.positions[:4])]
    backward = [
        found.scattered[0] for found in sum_fields(scene.replace(transmitters=ends, receivers=source))
    ]
    assert forward.any()
    assert_allclose(forward, backward, rtol=0.05, atol=1e-16)


def test_a_receiver_depends_on_neither_the_others_nor_the_threads(town_seed):
    scene = rough_town(town_seed)
    together = both(sums(scene, threads=2))
    assert_array_equal(together, both(sums(scene, threads=1)))
    alone = scene.replace(receivers=[{"name": "r", "points": scene.positions[2:3]}])
    assert_array_equal(both(sums(alone)), together[2:3])


def test_scattering_adds_to_the_local_means_and_leaves_the_coherent_columns(town_seed):
    rough, smooth = (
        cw.simulate(rough_town(town_seed, scattering=each)).table for each in ("amplitude-phase", None)
    )
    for column in ("paths", "loss_db", "cross_loss_db", "reflected_loss_db"):
        assert_array_equal(rough[column], smooth[column])
    assert np.isinf(smooth["scattered_loss_db"]).all()
    added = 10 ** (-smooth["mean_loss_db"] / 10) + 10 ** (-rough["scattered_loss_db"] / 10)
    assert_allclose(10 ** (-rough["mean_loss_db"] / 10), added, rtol=1e-9)
    assert (rough["mean_cross_loss_db"] < smooth["mean_cross_loss_db"]).any()


def test_the_logged_elements_add_up_to_the_power_and_its_moments(town_seed):
    scene = rough_town(town_seed)
    found, elements = sums(scene), find_diffuse(scene)
    paths, count = cw.trace(scene), len(scene.positions)
    power, coherent = np.abs(elements.co) ** 2, np.abs(paths.amplitude) ** 2
    assert_allclose(np.bincount(elements.receiver, power, count), found.scattered, rtol=1e-9)
    lengths = np.bincount(elements.receiver, power * elements.length, count)
    lengths += np.bincount(paths.receiver, coherent * paths.length, count)
    assert_allclose(lengths, found.moments["length"], rtol=1e-9)
    ends = scene.transmitters[0].position, scene.positions[elements.receiver]
    straight = sum(np.linalg.norm(elements.points - end, axis=1) for end in ends)
    assert (elements.length > 0.95 * straight).all()
    assert np.isclose(elements.length, straight).any()


def test_small_buffers_lose_nothing(monkeypatch):
    scene = rough_town(0)
    expected = both(sums(scene))
    monkeypatch.setattr(lighting, "FIRST_ROOM", 2)
    assert_array_equal(both(sums(scene)), expected)


@pytest.mark.parametrize(("mast", "height"), [(0, 2), (2, 0), (10, 1e-6)])
def test_an_antenna_on_the_ground_gets_a_finite_power(mast, height):
    assert 0 <= sums(open_ground(mast, 20, height)).scattered[0] < 1e-3
