"""The engine finds exactly the paths that trying every sequence of walls finds."""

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
    "edge": {"reflections": 2, "diffractions": 1, "transmissions": 2},
}


def unmatched(paths, others):
    """Those of `paths` left over when each of `others` has cancelled one like it."""
    left = list(paths)
    for length, met in others:
        twin = next((path for path in left if abs(path[0] - length) < 1e-6 and path[1] == met), None)
        if twin:
            left.remove(twin)
    return left


@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_search_is_complete_and_finds_nothing_else(kind, settings, town_seed):
    town = KINDS[kind](town_seed, **SETTINGS[settings])
    town = town.with_receivers(town.receivers[:8])
    links, tracer = Links(town), BruteForce(town)
    assert links.count.any()
    for link in np.ndindex(links.shape):
        found = [(float(links.paths.length[i]), links.paths.interactions[i]) for i in links.of(*link)]
        expected = tracer.paths(town.transmitters[link[0]], town.receivers[link[1]])
        missing, spurious = unmatched(expected, found), unmatched(found, expected)
        assert not missing, link
        assert not spurious, link
