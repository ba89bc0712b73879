import errno
import os
import time
import warnings
import zipfile

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import cornerwave as cw
from cornerwave.results.parts import keys, store, work
from cornerwave.results.parts.store import PartStore
from cornerwave.results.result import simulate_in_parts

PART = work.Part(np.zeros(100, [("receiver", "u4")]), ())


@pytest.fixture
def one_part_at_a_time(monkeypatch):
    monkeypatch.setattr(work, "RECEIVERS_PER_PART", 30)
    monkeypatch.setattr("cornerwave.results.parts.assembly._PARTS_PER_THREAD", 1)
    monkeypatch.setattr("cornerwave.rays.crew.available_cores", lambda: 1)


def assert_identical(table, expected):
    assert_frame_equal(table, expected, check_exact=True)


def simulated(scene, folder, progress=None):
    result, effort = simulate_in_parts(scene, True, None, progress, None, PartStore(folder))
    return result.table, effort


def with_site(scene, number, **changes):
    sites = list(scene.transmitters)
    sites[number] = sites[number].replace(**changes)
    return scene.replace(transmitters=sites)


def test_an_edit_to_one_site_traces_only_that_site(town, expected, tmp_path):
    assert_identical(cw.simulate(town, channel=True, keep=tmp_path).table, expected)
    edited = with_site(with_site(town, 0, name="mast", power_dbm=11), 1, position=(137, 130, 7))
    table, effort = simulated(edited, tmp_path)
    assert (effort.parts, effort.reused, effort.traced) == (6, 4, ["lamp-post"])
    assert_identical(table, cw.simulate(edited, channel=True).table)


def test_a_site_does_not_depend_on_the_others(whole_town):
    low = [cw.Transmitter(name=f"{y}", position=(-45, y, 4 + y / 20)) for y in (0, 40, 90)]
    few = cw.Receivers(route=[(-300, -45), (45, -45), (45, 300)], step=30)
    scene = whole_town.replace(
        transmitters=low, receivers=[few], tracing=cw.Tracing(reflections=3, transmissions=0, rooftop=False)
    )
    alone = cw.simulate(scene.replace(transmitters=low[:1])).table
    assert_identical(cw.simulate(scene).table[: few.count], alone)


def test_receivers_on_both_sides_of_the_roof_level_are_shared_out(whole_town, tmp_path, one_part_at_a_time):
    routes = [cw.Receivers(name=f"{z}", route=[(0, 135), (200, 135)], step=5, height=z) for z in (2, 40)]
    tracing = cw.Tracing(reflections=0, transmissions=0, dynamic_range_db=10)
    scene = whole_town.replace(transmitters=whole_town.transmitters[1:], receivers=routes, tracing=tracing)
    assert_identical(simulated(scene, tmp_path)[0], cw.simulate(scene, channel=True).table)


def test_diffuse_power_in_parts_is_identical(town, tmp_path, one_part_at_a_time):
    rough = cw.Material(permittivity=5, roughness=0.04, scattering="amplitude-phase")
    route = cw.Receivers(route=[(50, 135), (130, 135)], step=2)
    scene = town.replace(ground={"material": rough}, transmitters=town.transmitters[1:2], receivers=[route])
    expected = cw.simulate(scene, channel=True).table
    assert np.isfinite(expected.scattered_loss_db).any()
    assert_identical(simulated(scene, tmp_path)[0], expected)


def test_ctrl_c_loses_no_finished_part(town, expected, tmp_path):
    def interrupt(fraction):
        if fraction > 0.4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulated(town, tmp_path, interrupt)
    assert [path.suffix for path in tmp_path.iterdir()] == [".npz"] * 2
    table, effort = simulated(town, tmp_path)
    assert effort.traced == ["lamp-post", "third"]
    assert_identical(table, expected)


def test_ctrl_c_while_saving_still_saves(town, tmp_path, monkeypatch):
    def interrupt(*_, **__):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(np.lib.format, "write_array", interrupt)
    with pytest.raises(KeyboardInterrupt):
        simulated(town, tmp_path)
    assert [path.suffix for path in tmp_path.iterdir()] == [".npz"] * 2


def test_damaged_parts_are_computed_again(town, expected, tmp_path):
    simulated(town, tmp_path)
    cut, flipped, swapped, empty, whole, _ = sorted(tmp_path.iterdir())
    cut.write_bytes(cut.read_bytes()[:-30])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    swapped.write_bytes(whole.read_bytes())
    empty.write_bytes(b"")
    table, effort = simulated(town, tmp_path)
    assert effort.reused == 2
    assert_identical(table, expected)
    assert simulated(town, tmp_path)[1].reused == 6


def test_neither_another_format_nor_a_pickle_is_read(tmp_path, monkeypatch):
    kept = PartStore(tmp_path)
    kept.save("a", PART)
    assert np.array_equal(kept.load("a").rows, PART.rows)
    with zipfile.ZipFile(tmp_path / "b.npz", "w") as archive:
        archive.writestr("about.json", f'{{"format": {store.PART_FORMAT}, "name": "b", "warnings": []}}')
        with archive.open("rows.npy", "w") as file:
            np.save(file, np.array([{}], object))
    assert kept.load("b") is None
    monkeypatch.setattr(store, "PART_FORMAT", store.PART_FORMAT + 1)
    assert kept.load("a") is None


def test_a_full_disk_costs_a_warning_and_leaves_no_file(town, expected, tmp_path, monkeypatch):
    def fill(file, *_, **__):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(np.lib.format, "write_array", fill)
    with pytest.warns(RuntimeWarning, match="No space left") as caught:
        table, _ = simulated(town, tmp_path)
    assert len(caught) == 1 and not list(tmp_path.iterdir())
    assert_identical(table, expected)


def test_terrain_in_parts_is_identical(hill, tmp_path, one_part_at_a_time):
    area = cw.Receivers(grid=cw.Grid(x=(0, 1400), y=(0, 1200), step=200))
    with pytest.warns(cw.SceneWarning):  # some cells are off the terrain
        forest = hill.replace(terrain=hill.terrain.replace(material="forest"), receivers=[area])
    expected = cw.simulate(forest, channel=True).table
    assert np.isfinite(expected.scattered_loss_db).any()
    assert_identical(simulated(forest, tmp_path)[0], expected)


def test_a_kept_part_repeats_its_warning(hill, tmp_path):
    for _ in range(2):
        with pytest.warns(cw.SceneWarning, match="no roughness") as caught:
            simulated(hill, tmp_path)
        assert len(caught) == 1


def first_building(scene, **changes):
    return scene.replace(buildings=[scene.buildings[0].replace(**changes), *scene.buildings[1:]])


def last_set(scene, **changes):
    return scene.replace(receivers=[scene.receivers[0], scene.receivers[1].replace(**changes)])


def moved_by_a_bit(footprint):
    (x, y), *rest = footprint
    return [(np.nextafter(x, np.inf), y), *rest]


@pytest.mark.parametrize(
    ("edit", "stale"),
    [
        (lambda s: with_site(s, 0, name="other", power_dbm=1), []),
        (lambda s: with_site(s, 0, frequency=s.frequency), []),
        (lambda s: last_set(s, name="other"), []),
        (lambda s: first_building(s, name="hall"), []),
        (lambda s: s.replace(materials={**s.materials, "unused": {"permittivity": 3}}), []),
        (lambda s: s.replace(network={"threshold_dbm": -70}), []),
        (lambda s: with_site(s, 0, downtilt=1), [0]),
        (lambda s: with_site(s, 1, polarization="H"), [1]),
        (lambda s: with_site(s, 2, antenna=s.transmitters[2].antenna.replace(vertical=[0] * 360)), [2]),
        (lambda s: s.replace(frequency=2.2e9), [0, 1]),
        (lambda s: s.replace(ground=None), [0, 1, 2]),
        (lambda s: s.replace(tracing=s.tracing.replace(dynamic_range_db=41)), [0, 1, 2]),
        (
            lambda s: s.replace(materials={**s.materials, s.buildings[0].material: {"permittivity": 3}}),
            [0, 1, 2],
        ),
        (lambda s: first_building(s, footprint=moved_by_a_bit(s.buildings[0].footprint)), [0, 1, 2]),
        (lambda s: last_set(s, height=41), [0, 1, 2]),
        (lambda s: last_set(s, azimuth=0), [0, 1, 2]),  # a dipole then stops following the transmitter
    ],
)
def test_an_edit_changes_the_keys_of_the_sites_that_it_affects(town, edit, stale):
    pairs = zip(keys.transmitter_keys(town, False), keys.transmitter_keys(edit(town), False), strict=True)
    assert [number for number, (old, new) in enumerate(pairs) if old != new] == stale


def test_keys_follow_the_terrain_the_channel_and_the_code(hill, tmp_path, monkeypatch):
    with warnings.catch_warnings(action="ignore"):
        higher = hill.replace(terrain=hill.terrain.replace(heights=hill.terrain.heights + np.eye(12)))
    found = [keys.transmitter_keys(*each) for each in ((hill, False), (hill, True), (higher, False))]
    monkeypatch.setattr(keys, "_PACKAGE", tmp_path)
    monkeypatch.setattr(keys, "_code_hash", keys._code_hash.__wrapped__)
    (tmp_path / "rays").mkdir()
    for code in ("one", "another"):
        (tmp_path / "rays" / "fields.py").write_text(code)
        found.append(keys.transmitter_keys(hill, False))
    assert len({key for (key,) in found}) == 5


def saved(kept, number, days_ago):
    name = f"{number:032x}-0"
    kept.save(name, PART)
    os.utime(kept.folder / f"{name}.npz", (time.time() - days_ago * 86400,) * 2)
    return kept.folder / f"{name}.npz"


def test_tidying_spares_the_used_the_recent_and_the_users_files(tmp_path):
    used, recent, old = (saved(PartStore(tmp_path), number, days) for number, days in enumerate((9, 1, 2)))
    abandoned, mine = tmp_path / f"{old.name}.{0:032x}.tmp", tmp_path / "mine.npz"
    for path in (abandoned, mine):
        path.touch()
        os.utime(path, (0, 0))
    kept = PartStore(tmp_path)
    kept.load(used.stem)
    kept.tidy()
    assert set(tmp_path.iterdir()) == {used, recent, mine}


@pytest.mark.parametrize(("limit", "left"), [({}, 3), ({"MOST_STUDIES": 1}, 2), ({"SPARE_BYTES": 1000}, 2)])
def test_other_studies_go_when_idle_or_too_many_or_too_large(tmp_path, monkeypatch, limit, left):
    monkeypatch.setenv("CORNERWAVE_PARTS_DIR", str(tmp_path))
    for name, value in limit.items():
        monkeypatch.setattr(store, name, value)
    studies = [PartStore.for_output(tmp_path / name) for name in "abcd"]
    for study, days in zip(studies, (99, 1, 2, 31), strict=True):
        saved(study, 0, days)
    studies[0].tidy_other_studies()
    assert set(tmp_path.iterdir()) == {study.folder for study in studies[:left]}
