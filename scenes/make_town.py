"""Write town.toml, a synthetic town of mixed heights: python scenes/make_town.py > scenes/town.toml"""

import random
from collections.abc import Iterator
from itertools import pairwise, product

SEED = 1
BLOCKS = 7  # each way
PITCH, DEPTH = 90, 14  # metres from street to street, and from a house's front to its back
SQUARE = (3, 3)  # the block left open

Box = tuple[int, int, int, int]  # west, south, east, north
House = tuple[Box, int, str]  # with its height and material

HEADER = """\
# A SYNTHETIC town: no real place. Written by make_town.py, from seed {seed}.
# Terraces round courtyards, towers on podiums near the square, and villas on the outskirts.
# With no [tracing] table, the defaults apply, paths over the roofs among them.
format = 1
frequency = "3.5 GHz"
# origin = {{ latitude = 48.2, longitude = 16.37 }}   # any origin adds GeoTIFF and GeoJSON to the results

buildings = [
{buildings}
]

[ground]
material = "average-ground"

[[transmitters]]
name = "macro"
position = [-135, -135, 34]
power_dbm = 43
antenna = "sector"
azimuth = 35
downtilt = 6

[[transmitters]]
name = "lamp-post"
position = [137, 130, 6]
power_dbm = 30
antenna = "dipole"

[[receivers]]
name = "streets"
grid = {{ x = [-315, 315], y = [-315, 315], step = 6 }}

[[receivers]]
name = "drive"
route = [[-300, -45], [45, -45], [45, 300]]
step = 2
"""


class Dice:
    """Only `random()` is promised to give the same numbers in every version of Python."""

    def __init__(self, seed: int) -> None:
        self._source = random.Random(seed)

    def between(self, low: int, high: int) -> int:
        return low + int(self._source.random() * (high - low + 1))


def terraces(block: Box, storeys: int, dice: Dice) -> Iterator[House]:
    west, south, east, north = block
    boxes = [(west, south + DEPTH, west + DEPTH, north - DEPTH)]
    if dice.between(0, 2):  # else the courtyard opens to the east
        boxes.append((east - DEPTH, south + DEPTH, east, north - DEPTH))
    for front in (south, north - DEPTH):
        party_walls = (west, west + dice.between(18, 26), east - dice.between(18, 26), east)
        boxes += [(left, front, right, front + DEPTH) for left, right in pairwise(party_walls)]
    for box in boxes:
        yield box, 3 * (storeys + dice.between(-1, 1)), "brick" if dice.between(0, 2) else "concrete"


def tower(block: Box, dice: Dice) -> Iterator[House]:
    yield block, 3 * dice.between(2, 4), "concrete"
    west, south = block[0] + dice.between(8, 30), block[1] + dice.between(8, 30)
    yield (west, south, west + 26, south + 26), 3 * dice.between(14, 25), "glass"


def villas(block: Box, dice: Dice) -> Iterator[House]:
    for column, row in product((0, 38), repeat=2):
        west, south = block[0] + column + dice.between(0, 10), block[1] + row + dice.between(0, 10)
        box = west, south, west + dice.between(12, 20), south + dice.between(12, 20)
        yield box, 3 * dice.between(2, 3), "brick"


def town(dice: Dice) -> Iterator[House]:
    for column, row in product(range(BLOCKS), repeat=2):
        ring = max(abs(column - SQUARE[0]), abs(row - SQUARE[1]))
        x, y = (column - SQUARE[0]) * PITCH, (row - SQUARE[1]) * PITCH
        west, south, east, north = (dice.between(34, 38) for _ in range(4))
        block = x - west, y - south, x + east, y + north
        if ring == 1 and dice.between(0, 1):
            yield from tower(block, dice)
        elif ring == 3 and dice.between(0, 1):
            yield from villas(block, dice)
        elif ring:
            yield from terraces(block, 8 - ring, dice)


def scene_text(seed: int = SEED) -> str:
    rows = []
    for (west, south, east, north), height, material in town(Dice(seed)):
        footprint = [[west, south], [east, south], [east, north], [west, north]]
        rows.append(f'  {{ footprint = {footprint}, height = {height}, material = "{material}" }},')
    return HEADER.format(seed=seed, buildings="\n".join(rows))


if __name__ == "__main__":
    print(scene_text(), end="")
