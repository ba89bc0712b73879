"""Sifts a group of a beam's receivers, and its corner's arrivals, for the rays that are worth drafting.

The loops run across the group, and vectorise. Sets of members and of arrivals are the bits of an integer.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from cornerwave.jit import Array, Record, compiled, inlined, record
from cornerwave.physics.elementary import TINY
from cornerwave.rays.beams import mirrored
from cornerwave.rays.bounds import Gains, Onward, harmonics, is_strong, is_weak, surface_bound
from cornerwave.rays.gather import OVERHEAD
from cornerwave.rays.legs import angle_from
from cornerwave.rays.records import World
from cornerwave.rays.tally import Tally

GROUP = 32  # receivers
BLOCK = 56  # arrivals

# Each member's leg: its heading (x, y), the angle `leaving` its corner with that angle's `harmonics`, and
# `gain`, a bound on its coefficients. `drop` is the two antennas' heights together. `chosen` has the members
# that each arrival of a block may reach. Of those `drafted` so far, the legs have used `marks` marks.
SIEVE = record(
    **dict.fromkeys(("x", "y", "length", "facing", "leaving", "cos", "sin"), ("f8", GROUP)),
    **dict.fromkeys(("gain", "threshold", "drop"), ("f8", GROUP)),
    receiver=("i8", GROUP),
    chosen=("i8", BLOCK),
    **dict.fromkeys(("count", "open", "drafted", "marks"), "i8"),
)


@inlined
def _width(sieve: Record) -> int:
    """The members in whole vectors. Only bounds are worked out so: a ray's own values need a fixed loop."""
    return int((sieve.count + 7) & -8)


@compiled
def admit(sieve: Record, hits: Array, world: World, nodes: Array, node: Record, tally: Tally) -> None:
    """Follows a node's images back from each receiver, for its leg's length, first heading and gain."""
    sieve.count, sieve.drafted, sieve.marks = len(hits), 0, 0
    for member in range(len(hits)):
        site, sieve.receiver[member] = tally.sites[hits[member]], hits[member]
        sieve.x[member], sieve.y[member] = site.x - node.x + OVERHEAD, site.y - node.y
        sieve.threshold[member], sieve.drop[member] = tally.sums[hits[member]].threshold, site.z
    for member in range(GROUP):
        x, y = sieve.x[member], sieve.y[member]
        sieve.length[member] = length = np.sqrt(x * x + y * y) + TINY
        sieve.x[member], sieve.y[member], sieve.gain[member] = x * (1 / length), y * (1 / length), 1.0
    while node.wall >= 0:
        nx, ny, through = node.nx, node.ny, node.through
        for member in range(GROUP):
            heading = sieve.x[member], sieve.y[member]
            sieve.facing[member] = nx * heading[0] + ny * heading[1]
            sieve.x[member], sieve.y[member] = heading if through else mirrored(heading, nx, ny)
        material = world.materials[world.walls[node.wall].material]
        for member in range(len(hits)):
            sieve.gain[member] *= surface_bound(material, sieve.facing[member], through)
        node = nodes[node.parent]


@compiled
def keep_strong(sieve: Record, power: float, lead: float, setup: Record) -> None:
    """Leaves `open` those that may hear a ray which has come at least `lead`, with at most `power`."""
    height = setup.z
    for member in range(_width(sieve)):
        sieve.threshold[member] /= sieve.gain[member] ** 2 + TINY
        sieve.drop[member] += height
    strong = 0
    for member in range(_width(sieve)):
        weak = is_weak(power, lead + sieve.length[member], sieve.threshold[member], sieve.drop[member], setup)
        strong |= (0 if weak else 1) << member
    sieve.open = strong & ((1 << sieve.count) - 1)


@compiled
def leave_corner(sieve: Record, corner: Record) -> None:
    face_x, face_y = corner.face_x[0], corner.face_y[0]
    for member in range(GROUP):
        sieve.leaving[member] = angle_from(face_x, face_y, sieve.x[member], sieve.y[member])
    for member in range(GROUP):
        sieve.cos[member], sieve.sin[member] = harmonics(corner, sieve.leaving[member])


@inlined
def _reaches(
    sieve: Record, member: int, gains: Gains, arrival: int, twice: bool, corner: Record, setup: Record
) -> int:
    onward = Onward(sieve.cos[member], sieve.sin[member], sieve.length[member])
    threshold, drop = sieve.threshold[member], sieve.drop[member]
    return 1 if is_strong(gains, arrival, twice, corner, onward, threshold, drop, setup) else 0


@inlined
def choose(
    sieve: Record, gains: Gains, start: int, end: int, twice: bool, corner: Record, setup: Record
) -> None:
    """Sets `chosen` for up to BLOCK arrivals. The inner loop runs whichever way fills more of a vector."""
    if end - start < max(8, sieve.count):
        for arrival in range(start, end):
            members = 0
            for member in range(_width(sieve)):
                members |= _reaches(sieve, member, gains, arrival, twice, corner, setup) << member
            sieve.chosen[arrival - start] = members
        return
    for bit in range(end - start):
        sieve.chosen[bit] = 0
    members = sieve.open
    while members:
        member, members, arrivals = trailing_zeros(members), members & (members - 1), 0
        for bit in range(end - start):
            arrivals |= _reaches(sieve, member, gains, start + bit, twice, corner, setup) << bit
        while arrivals:
            sieve.chosen[trailing_zeros(arrivals)] |= 1 << member
            arrivals &= arrivals - 1
