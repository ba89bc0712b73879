"""What must not change a result, and what a result must never be."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import shapely
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from tests.laws.links import Links, assert_same_field, assert_same_paths, found_among, own_jump
from tests.laws.towns import irregular_town, lattice_town

import cornerwave as cw

KINDS = {
    "irregular": irregular_town,
    "lattice": lambda seed, **tracing: lattice_town(seed, whole_ends=False, **tracing),
    "degenerate": lattice_town,
}
# Every law here runs under each of these changes to towns.TRACING.
SETTINGS = {
    "rays": {"reflections": 3, "diffractions": 0},
    "edge": {},
    "two edges": {"reflections": 1, "diffractions": 2},
    "roofs": {"rooftop": True},
}
_JUMPS = {}


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param


@pytest.fixture(params=SETTINGS)
def town(request, kind, town_seed):
    return KINDS[kind](town_seed, **SETTINGS[request.param])


def assert_same_result(changed, town, kind, jump=0):
    links, expected = Links(changed), Links(town)
    # A ray exactly on a shadow boundary may be counted or not, as long as the field is the same.
    if kind != "degenerate":
        assert_same_paths(links, expected)
    assert_same_field(links.field, expected, jump=jump)


@pytest.fixture
def jump(request, town, kind):
    """Swapping, turning and moving may break a tie the other way, which matters where the model jumps."""
    if kind != "degenerate":
        return 0
    key = tuple(request.node.callspec.params[name] for name in ("town", "town_seed"))
    if key not in _JUMPS:
        _JUMPS[key] = own_jump(town)
    return _JUMPS[key]


def test_swapping_the_ends_transposes_the_jones_matrix(town, kind, jump):
    forward, backward = Links(town), Links(town.swapped())
    if kind != "degenerate":
        assert_array_equal(backward.count.T, forward.count)
    assert_same_field(backward.field.transpose(1, 0, 3, 2), forward, jump=jump)


def test_splitting_walls_changes_nothing(town, kind):
    assert_same_result(town.with_split_walls(), town, kind)


@pytest.mark.parametrize("degrees", [90, 37.3])
def test_rotation_changes_nothing(town, kind, jump, degrees):
    assert_same_result(town.moved(degrees), town, kind, jump)


def test_utm_sized_coordinates_change_nothing(town, kind, jump):
    assert_same_result(town.moved(-11, shift=(385_123.4, 6_672_345.6)), town.moved(-11), kind, jump)


def test_a_receiver_is_indifferent_to_company(town):
    together = Links(town)
    order = np.random.default_rng(0).permutation(len(town.receivers))
    strangers = [(-900, 400, 150), (700, -300, 0.1), *(town.receivers + np.array([0.37, 0.11, 40]))]
    crowd = Links(town.with_receivers([*town.receivers[order], *strangers]))
    places = np.argsort(order)
    assert_array_equal(crowd.count[:, places], together.count)
    assert_same_field(crowd.field[:, places], together, 1e-12)

    alone = [Links(town.with_receivers([each])) for each in town.receivers]
    assert_array_equal(np.hstack([each.count for each in alone]), together.count)
    assert_same_field(np.hstack([each.field for each in alone]), together, 1e-12)


def test_a_transmitter_is_indifferent_to_company(town):
    alone = [Links(replace(town, transmitters=each[None])) for each in town.transmitters]
    assert_same_field(np.vstack([each.field for each in alone]), Links(town), 1e-12)


def test_threads_change_not_one_bit(town):
    scene = town.with_receivers(_crowd(town)[:: 7 if town.tracing["diffractions"] == 2 else 2]).scene()
    one, *others = (cw.simulate(scene, threads=threads).table for threads in (1, 2, 5))
    for table in others:
        assert_frame_equal(table, one, check_exact=True)
    one, three = (cw.trace(town.scene(), threads=threads) for threads in (1, 3))
    assert_array_equal(three.jones, one.jones)


@pytest.mark.parametrize("setting", ["reflections", "diffractions", "transmissions"])
def test_the_paths_of_one_order_are_among_those_of_the_next(town, setting):
    order = max(town.tracing[setting], 1)
    fewer, more = Links(town, **{setting: order - 1}), Links(town, **{setting: order})
    assert fewer.count.any()
    # A slab's edge makes up for the ray through it only if that ray is allowed, so only its route nests.
    assert found_among(fewer, more, routes_only=setting == "transmissions").all()
    if setting == "transmissions":
        fewer, more = (Links(town, transmissions=n, wedge="luebbers") for n in (order - 1, order))
        assert found_among(fewer, more).all()


def test_no_path_is_found_twice(town):
    links = Links(town)
    for link in np.ndindex(links.shape):
        routes = [
            (links.paths.interactions[i], *links.paths.points[i].round(5).ravel()) for i in links.of(*link)
        ]
        for (met, *points), copies in Counter(routes).items():
            assert copies == 1 or (copies == 2 and _follows_a_free_wall(town, met, points)), (
                link,
                met,
                points,
            )


def _follows_a_free_wall(town, met, points):
    """Such a ray has a twin on the wall's other side."""
    edges = np.reshape(points, (-1, 3))[1:-1][[kind == "edge" for kind in met], :2]
    lines = [shapely.LineString(each["line"]).buffer(1e-4) for each in town.walls]
    return len(edges) == 2 and shapely.contains(lines, shapely.LineString(edges)).any()


def test_the_table_is_the_sum_of_the_paths(town):
    links, table = Links(town), cw.simulate(town.scene()).table
    assert_array_equal(table["paths"], links.count.ravel())
    for column, row in (("loss_db", 0), ("cross_loss_db", 1)):
        amplitude = 10 ** (-table[column].to_numpy() / 20)
        assert (abs(amplitude - abs(links.field[..., row, 0]).ravel()) <= 1e-4 * links.scale.ravel()).all()


@pytest.mark.filterwarnings("ignore::cornerwave.SceneWarning")
def test_no_receiver_gets_nan_or_more_than_was_sent(town):
    scene = town.with_receivers(_crowd(town)).scene()
    table = cw.simulate(scene).table
    assert not table.isna().any().any()
    assert (table.filter(like="loss_db") > 0).all().all()
    assert np.isinf(table["mean_loss_db"][table["paths"] == 0]).all()


def _crowd(town):
    """Receivers in the worst places: on and a hair from corners, walls and roofs, on the ground, overhead."""
    points = [(x, y, z + 3) for x, y, z in town.transmitters]
    for body in town.buildings + town.walls:
        corners = np.array(body.get("footprint") or body["line"], float)
        spots = np.vstack([corners, (corners[1:] + corners[:-1]) / 2, 2 * corners[1:] - corners[:-1]])
        for hair in ((0, 0), (3e-6, 2e-6), (-1e-3, 2e-3)):
            points += [(*(spot + hair), z) for spot in spots for z in (0, 2, body["height"])]
    points = np.array(points)
    return points[np.linalg.norm(points[:, None] - town.transmitters, axis=2).min(axis=1) > 1]
