"""The search leaves out what no ray to a receiver can reach, however high the receivers are."""

import numpy as np
import pytest

import cornerwave as cw
from cornerwave.rays.engine import search_scene


def street_and_far_blocks(receiver):
    """A mast 13 m high, a wall of 18 m across its view at x = 40, and blocks of 18 m from x = 200 on."""
    blocks = [
        [(x, y), (x + 20, y), (x + 20, y + 20), (x, y + 20)] for x in (200, 260) for y in range(-100, 100, 40)
    ]
    return cw.Scene(
        frequency=2e9,
        ground={"material": "average-ground"},
        walls=[{"line": [(40, -500), (40, 500)], "height": 18, "material": "concrete"}],
        buildings=[{"footprint": block, "height": 18, "material": "concrete"} for block in blocks],
        transmitters=[{"position": (0, 0, 13)}],
        receivers=[{"points": [receiver]}],
        tracing={"rooftop": False, "dynamic_range_db": np.inf},
    )


@pytest.mark.parametrize("height", [1.5, 24, 60])
def test_corners_below_the_line_over_a_wall_root_no_tree(height):
    """Past the wall a ray rises by 1 in 8 or more, so it is above 38 m at the blocks."""
    searched = search_scene(street_and_far_blocks((150, 0, height)))
    arrivals = searched.found[0][0].stages[-1].arrivals
    assert arrivals.edges == 1
    lit = searched.layout.corners[arrivals.items["corner"]]
    assert len(lit)
    assert (lit["x"] + searched.layout.origin[0] < 100).all()


def test_a_ray_may_still_clear_the_wall_on_its_way_up_from_the_ground():
    """To (44, 0, 24) it bounces at x = 15.5, and is 20.6 m high at the wall."""
    paths = cw.trace(street_and_far_blocks((44, 0, 24)))
    (bounced,) = [index for index, kinds in enumerate(paths.interactions) if kinds == ("ground",)]
    assert paths.length[bounced] == pytest.approx(np.hypot(44, 13 + 24))
