import io

import numpy as np
import pandas as pd
import pytest
import shapely

import cornerwave as cw
from cornerwave.results import paths as paths_module
from cornerwave.results.paths import paths_csv


@pytest.fixture(scope="module")
def paths(block):
    return cw.trace(block)


def test_the_two_rays_over_flat_ground():
    scene = cw.Scene(
        frequency=1e9,
        ground=cw.Ground(material="perfect-conductor"),
        transmitters=[cw.Transmitter(position=(0, 0, 20))],
        receivers=[cw.Receivers(points=[(30, 0, 10)])],
        tracing=cw.Tracing(rooftop=False),
    )
    paths = cw.trace(scene)
    lengths, slope = np.hypot(30, [10, 30]), np.degrees(np.arctan(1 / 3))
    assert list(paths.interactions) == [(), ("ground",)]
    np.testing.assert_allclose(paths.points[-1], [(0, 0, 20), (20, 0, 0), (30, 0, 10)], atol=1e-6)
    assert paths.delay * 299_792_458 == pytest.approx(lengths)
    assert paths.loss_db == pytest.approx(20 * np.log10(4 * np.pi * lengths / 0.299792458))
    assert [*paths.departure_azimuth, *paths.arrival_azimuth] == pytest.approx([90, 90, 270, 270])
    assert [*paths.departure_elevation, *paths.arrival_elevation] == pytest.approx([-slope, -45, slope, -45])


def test_points_add_up_to_the_length(paths):
    assert [np.linalg.norm(np.diff(line, axis=0), axis=1).sum() for line in paths.points] == pytest.approx(
        paths.length
    )
    assert [len(line) - 2 for line in paths.points[:]] == [len(met) for met in paths.interactions]


def test_paths_add_up_to_the_table(block, paths):
    table = cw.simulate(block).table
    link = paths.transmitter * len(block.positions) + paths.receiver
    diffracted = np.array(["edge" in met for met in paths.interactions])

    def summed(values):
        sums = np.zeros(len(table), complex)
        np.add.at(sums, link, values)
        return np.abs(sums)

    assert list(summed(1)) == list(table.paths)
    for column, amplitude in {
        "loss_db": summed(paths.amplitude),
        "cross_loss_db": summed(paths.cross_amplitude),
        "mean_loss_db": np.sqrt(summed(np.abs(paths.amplitude) ** 2)),
        "diffracted_loss_db": summed(paths.amplitude * diffracted),
        "reflected_loss_db": summed(paths.amplitude * ~diffracted),
    }.items():
        np.testing.assert_allclose(10 ** (-table[column] / 20), amplitude, rtol=1e-7, atol=1e-15)


@pytest.mark.parametrize("paths_per_chunk", [1, 7, 1000])
def test_the_file_holds_every_path(block, paths, monkeypatch, paths_per_chunk):
    monkeypatch.setattr(paths_module, "_PATHS_PER_CHUNK", paths_per_chunk)
    saved = pd.read_csv(io.BytesIO(b"".join(paths_csv(paths))))
    assert list(saved.transmitter) == [block.transmitters[number].name for number in paths.transmitter]
    assert list(saved["index"] + saved.receivers.map({"spots": 0, "walk": 4, "area": 12})) == list(
        paths.receiver
    )
    assert list(saved.interactions) == [" ".join(met) or "direct" for met in paths.interactions]
    np.testing.assert_allclose(saved.delay_ns, paths.delay * 1e9, atol=1e-6)
    for column in (
        "length",
        "departure_azimuth",
        "departure_elevation",
        "arrival_azimuth",
        "arrival_elevation",
    ):
        np.testing.assert_allclose(saved[column], getattr(paths, column), atol=1e-4)
    for prefix, amplitude in (("", paths.amplitude), ("cross_", paths.cross_amplitude)):
        phase = np.radians(saved[f"{prefix}phase"])
        np.testing.assert_allclose(
            10 ** (-saved[f"{prefix}loss_db"] / 20) * np.exp(1j * phase), amplitude, rtol=1e-5
        )
    lines = shapely.get_coordinates(shapely.from_wkt(saved.wkt), include_z=True)
    np.testing.assert_allclose(lines, np.concatenate(paths.points[:]), atol=1e-6)


def test_no_paths_at_all(block):
    paths = cw.trace(block.replace(receivers=[cw.Receivers(points=[(30, 30, 2)])]))
    assert len(paths) == len(paths.points) == len(paths.arrival_azimuth) == 0
    assert paths.jones.shape == (0, 2, 2)
    assert b"".join(paths_csv(paths)).count(b"\n") == 1
