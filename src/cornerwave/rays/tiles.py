"""Groups the receivers into compact tiles. One thread sums a tile, so no sum depends on the threads."""

import numpy as np

from cornerwave.geometry.grids import Grid, site_grid
from cornerwave.jit import Array

SMALLEST, LARGEST = 32, 16_384


def tiles_of(sites: Array) -> list[Grid]:
    """Halves the sites across their longer extent, until there are enough tiles to share out."""
    most = int(np.clip(4 * np.sqrt(len(sites)), SMALLEST, LARGEST))
    points = np.stack([sites["x"], sites["y"]])
    tiles, groups = [], [np.arange(len(sites))] if len(sites) else []
    while groups:
        group = groups.pop()
        if len(group) <= most:
            tiles.append(site_grid(sites.take(np.sort(group))))
            continue
        own = points[:, group]
        half = len(group) // 2
        order = np.argpartition(own[np.ptp(own, axis=1).argmax()], half)
        groups += [group[order[:half]], group[order[half:]]]
    return tiles
