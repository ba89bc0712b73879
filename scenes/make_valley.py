"""Writes valley.asc and valley-land-use.asc: a synthetic valley, which is no real place.

A river winds north between two ranges, with a spur across its middle and smaller hills over all.
"""

from pathlib import Path

import numpy as np

WIDTH = 10_000.0  # metres
FIELD, FOREST, GRASS = 1, 2, 3
FIELDS_BELOW, TREE_LINE = 290.0, 680.0


def heights(cells):
    """At the centres of so many cells each way, the southernmost row first."""
    y, x = (np.mgrid[:cells, :cells] + 0.5) * (WIDTH / cells)
    from_river = x - 5000 - 900 * np.sin(y / 1700)
    sides = 1 - np.exp(-((from_river / 2300) ** 2))
    spur = 230 * np.exp(-(((y - 6000) / 450) ** 2)) / (1 + np.exp(-(from_river + 100) / 250))
    return 200 + 0.004 * y + 550 * sides + spur * (1 - sides) + (6 + 55 * sides) * _hills(x, y)


def _hills(x, y):
    """Waves from 4 km down to 300 m long, whose headings and phases step by irrational turns."""
    number = np.arange(24)[:, None, None]
    length, heading, phase = 4000 * 0.893**number, 2.39996 * number, 2 * np.pi * np.sqrt(2) * number**2
    waves = length * np.sin(2 * np.pi * (x * np.cos(heading) + y * np.sin(heading)) / length + phase)
    return waves.sum(axis=0) / np.sqrt((length**2).sum() / 2)


def land_use(ground):
    return np.select([ground < FIELDS_BELOW, ground < TREE_LINE], [FIELD, FOREST], GRASS)


def write(path, cells, number_format):
    rows, columns = cells.shape
    header = f"ncols {columns}\nnrows {rows}\nxllcorner 0\nyllcorner 0\ncellsize {WIDTH / columns:g}"
    np.savetxt(path, cells[::-1], number_format, header=header, comments="")


if __name__ == "__main__":
    ground = heights(100)
    write(Path(__file__).with_name("valley.asc"), ground, "%.1f")
    write(Path(__file__).with_name("valley-land-use.asc"), land_use(ground), "%d")
