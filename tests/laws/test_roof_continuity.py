"""The field has no jump as a receiver rises into sight over screens and roofs."""

import numpy as np
import pytest
from tests.laws.links import Links, norm
from tests.laws.towns import TRACING, Town


def row(near, far, height, material="stone"):
    footprint = [[near, -9000], [far, -9000], [far, 9000], [near, 9000]]
    return {"footprint": footprint, "holes": [], "height": height, "material": material}


def screen(x, height):
    return {"line": [[x, -9000], [x, 9000]], "height": height, "material": "stone"}


OBSTACLES = {
    "screen": ([], [screen(40, 15)]),
    "screens": ([], [screen(30, 14), screen(50, 15.3), screen(75, 15)]),
    "roof": ([row(30, 50, 15)], []),
    "metal roof": ([row(30, 50, 15, "perfect-conductor")], []),
    "row": ([row(20, 35, 14), row(50, 65, 16), row(80, 90, 15)], []),
}
# The height of the mast, and the building under it.
MASTS = {
    "street": (6, []),
    "roof level": (15.5, []),
    "high": (21, []),
    "on a roof": (19, [row(-10, 8, 16)]),
    "on a low roof": (11, [row(-10, 8, 9)]),
}


@pytest.mark.parametrize("aside", [0, 70])
@pytest.mark.parametrize("mast", MASTS)
@pytest.mark.parametrize("obstacle", OBSTACLES)
def test_the_field_is_continuous_as_a_receiver_comes_into_sight(obstacle, mast, aside):
    (buildings, walls), (height, beneath) = OBSTACLES[obstacle], MASTS[mast]
    tracing = TRACING | {"rooftop": True, "diffractions": 0}
    town = Town(buildings + beneath, walls, np.array([(0.0, 0.0, height)]), None, tracing)
    edges = [
        (x, each["height"]) for each in buildings + walls for x, _ in each.get("footprint") or each["line"]
    ]
    boundary = max(height + (top - height) * 110 / x for x, top in edges)

    offsets = np.array([-1e-5, -1e-7, 0, 1e-7, 1e-5])
    links = Links(town.with_receivers([(110, aside, boundary + offset) for offset in offsets]))
    direct = {
        int(i) for i, met in zip(links.paths.receiver, links.paths.interactions, strict=True) if not met
    }
    assert 0 not in direct
    assert 4 in direct
    direct_ray = norm(links.paths.jones[[not met for met in links.paths.interactions]]).max()
    jumps = norm(links.field[0] - links.field[0, 0]) / direct_ray
    assert jumps.max() < 0.01, jumps
