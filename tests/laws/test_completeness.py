"""The engine finds exactly the paths that trying every sequence of walls finds."""

from dataclasses import replace

import numpy as np
import pytest
from tests.laws.brute_force import BruteForce
from tests.laws.links import Links
from tests.laws.towns import SLABS, SOLIDS, irregular_town, lattice_town

KINDS = {
    "mixed": lambda seed, **tracing: irregular_town(seed, joined_slabs=False, **tracing),
    "hollow": lambda seed, **tracing: irregular_town(seed, materials=SLABS, joined_slabs=False, **tracing),
    "lattice": lambda seed, **tracing: lattice_town(seed, SOLIDS, whole_ends=False, fences=False, **tracing),
}
SETTINGS = {
    "rays": {"reflections": 3, "diffractions": 0, "transmissions": 4},
    # The default wedge also diffracts into a slab's corner, which the brute force does not model.
    "edge": {"reflections": 2, "diffractions": 1, "transmissions": 2, "wedge": "luebbers"},
    "two edges": {"reflections": 1, "diffractions": 2, "transmissions": 2, "wedge": "luebbers"},
}


def unmatched(paths, others):
    """Those of `paths` left over when each of `others` has cancelled one like it."""
    left = list(paths)
    for length, met in others:
        twin = next((path for path in left if abs(path[0] - length) < 1e-6 and path[1] == met), None)
        if twin:
            left.remove(twin)
    return left


def follows_a_terrace(tracer, paths, index):
    met = paths.interactions[index]
    edges = [at for at, kind in enumerate(met) if kind == "edge"]
    if len(edges) < 2 or set(met[edges[0] + 1 : edges[1]]) - {"ground"}:
        return False
    return tracer.runs_past_a_joint(*paths.points[index][np.add(edges, 1), :2])


def assert_complete(town):
    links, tracer = Links(town), BruteForce(town)
    assert links.count.any()
    for link in np.ndindex(links.shape):
        judged = [i for i in links.of(*link) if not follows_a_terrace(tracer, links.paths, i)]
        found = [(float(links.paths.length[i]), links.paths.interactions[i]) for i in judged]
        expected = tracer.paths(town.transmitters[link[0]], town.receivers[link[1]])
        missing, spurious = unmatched(expected, found), unmatched(found, expected)
        assert not missing, link
        assert not spurious, link
    return links


@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_search_is_complete_and_finds_nothing_else(kind, settings, town_seed):
    town = KINDS[kind](town_seed, **SETTINGS[settings])
    assert_complete(town.with_receivers(town.receivers[: 3 if settings == "two edges" else 8]))


def test_reflections_may_come_before_between_and_after_two_edges():
    tall = {"plans": ("spike", "screen"), "materials": SOLIDS, "heights": (40, 50)}
    town = irregular_town(0, **tall, reflections=3, diffractions=2)
    ends = np.array([(41.3, 21.7, 9.0)]), np.array([(38.1, 62.9, 2.0)])
    links = assert_complete(replace(town, transmitters=ends[0], receivers=ends[1], ground=False))
    assert ("reflection", "edge", "reflection", "edge", "reflection") in list(links.paths.interactions)
