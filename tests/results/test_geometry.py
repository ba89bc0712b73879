"""A kept search gives what a fresh one does, and refuses a scene that it does not fit."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from tests.laws.towns import irregular_town

import cornerwave as cw
from cornerwave.rays import engine, warm_up


@pytest.fixture(scope="module")
def scene():
    return irregular_town(1, rooftop=True, diffractions=2, reflections=1, dynamic_range_db=30).scene()


@pytest.fixture(scope="module")
def geometry(scene):
    return cw.find_geometry(scene)


def each_changed(parts, **changes):
    return [part.replace(**changes) for part in parts]


def test_other_fields_on_a_kept_search_equal_a_fresh_run(scene, geometry):
    changed = scene.replace(
        frequency=3.1e9,
        materials={
            name: each.replace(permittivity=11, roughness=0.002) for name, each in scene.materials.items()
        },
        ground=None,
        transmitters=each_changed(scene.transmitters, antenna="sector", azimuth=70, polarization=30),
        receivers=each_changed(scene.receivers, antenna="dipole"),
        tracing=scene.tracing.replace(dynamic_range_db=55),
    )
    table = cw.simulate(changed, geometry=geometry).table
    assert_frame_equal(table, cw.simulate(changed).table, check_exact=True)
    assert not np.allclose(table["loss_db"], cw.simulate(scene, geometry=geometry).table["loss_db"])
    assert_array_equal(cw.trace(changed, geometry=geometry).jones, cw.trace(changed).jones)


@pytest.mark.parametrize(
    ("what", "change"),
    [
        ("buildings", lambda s: {"buildings": s.buildings[1:]}),
        ("thickness", lambda s: {"materials": {n: m.replace(thickness=0.2) for n, m in s.materials.items()}}),
        ("transmitters", lambda s: {"transmitters": each_changed(s.transmitters, position=(-9, -9, 99))}),
        ("receivers", lambda s: {"receivers": each_changed(s.receivers, points=[(-9, -9, 1)])}),
        ("tracing", lambda s: {"tracing": s.tracing.replace(reflections=2)}),
    ],
)
def test_a_scene_of_another_shape_is_refused(scene, geometry, what, change):
    with pytest.raises(cw.SceneError, match=what):
        cw.simulate(scene.replace(**change(scene)), geometry=geometry)


def test_transmitters_get_the_same_whether_or_not_they_share_trees(scene):
    shared = cw.simulate(scene, geometry=cw.find_geometry(scene)).table
    assert_frame_equal(shared, cw.simulate(scene).table, rtol=1e-9)


def test_the_sectors_of_one_mast_are_searched_once_and_get_what_they_would_alone(scene, monkeypatch):
    mast, searches, search = scene.transmitters[0], [], engine.search
    sectors = [mast.replace(name=f"to {azimuth}", antenna="sector", azimuth=azimuth) for azimuth in (0, 120)]
    monkeypatch.setattr(engine, "search", lambda *arguments: searches.append(1) or search(*arguments))
    alone = cw.simulate(scene.replace(transmitters=sectors[1:])).table
    for_one = len(searches)
    both = cw.simulate(scene.replace(transmitters=sectors)).table
    assert len(searches) == 2 * for_one
    assert_frame_equal(both[len(alone) :].reset_index(drop=True), alone, check_exact=True)


def test_each_kernel_is_compiled_once_and_for_the_types_that_runs_use(scene):
    cw.simulate(scene)
    for kernel in (*warm_up.SHARES["streets"], *warm_up.SHARES["roofs"]):
        assert len(kernel.signatures) == 1, kernel.__name__
        assert not kernel.stats.cache_misses, kernel.__name__
