"""Ways to compare two sets of paths, link by link."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import cornerwave as cw


class Links:
    """A town's paths, summed into arrays indexed by transmitter and receiver."""

    def __init__(self, town, **tracing):
        self.paths = cw.trace(town.scene(**tracing))
        self.shape = len(town.transmitters), len(town.receivers)
        self.count = self._sum(np.ones(len(self.paths), int))
        self.field = self._sum(self.paths.jones)
        # What the field would be with every ray in phase: the scale for a tolerance.
        self.scale = self._sum(norm(self.paths.jones))

    def _sum(self, values):
        total = np.zeros(self.shape + values.shape[1:], values.dtype)
        np.add.at(total, (self.paths.transmitter, self.paths.receiver), values)
        return total

    def of(self, transmitter, receiver):
        """The indices of one link's paths, shortest first."""
        return np.flatnonzero((self.paths.transmitter == transmitter) & (self.paths.receiver == receiver))


def norm(jones):
    return np.linalg.norm(jones, axis=(-2, -1))


def assert_same_field(field, expected, tolerance=1e-5, jump=0):
    assert expected.count.any()
    error = (norm(field - expected.field) - jump) / (expected.scale + 1e-12)
    wrong = {tuple(link.tolist()): float(error[tuple(link)]) for link in np.argwhere(~(error <= tolerance))}
    assert not wrong, f"relative error by (transmitter, receiver): {wrong}"


def assert_same_paths(links, expected):
    assert_array_equal(links.count, expected.count)
    assert_allclose(links.paths.length, expected.paths.length, rtol=0, atol=1e-6)


def found_among(links, others, routes_only=False):
    """For each path of `links`, whether `others` has one of the same length and, by default, Jones matrix."""
    found = np.zeros(len(links.paths), bool)
    for link in np.ndindex(links.shape):
        ours, theirs = links.of(*link), others.of(*link)
        lengths = others.paths.length[theirs]
        first, last = (np.searchsorted(lengths, links.paths.length[ours] + slack) for slack in (-1e-9, 1e-9))
        jones, candidates = links.paths.jones[ours], others.paths.jones[theirs]
        for offset in range((last - first).max(initial=0)):
            twin = candidates[np.minimum(first + offset, len(theirs) - 1)]
            found[ours] |= (first + offset < last) & (
                routes_only | (norm(jones - twin) <= 1e-9 * norm(jones))
            )
    return found


def sides(town, step, count=10):
    """The fields with the two ends moved by `step`, each in `count` directions: (count^2, *links, 2, 2)."""
    moves = np.random.default_rng(0).normal(size=(2, count // 2, 1, 3))
    moves = np.concatenate([moves, -moves], axis=1)
    moves *= step / np.linalg.norm(moves, axis=-1, keepdims=True)
    transmitters, receivers = (town.transmitters + moves[0]), (town.receivers + moves[1])
    moved = replace(town, transmitters=np.vstack(transmitters), receivers=np.vstack(receivers))
    field = Links(moved).field.reshape(count, len(town.transmitters), count, len(town.receivers), 2, 2)
    return np.vstack(field.swapaxes(1, 2))


def own_jump(town):
    """How far the model's field differs between the sides of each link's ties; 0 where it is continuous.

    A ray that grazes a corner exactly is there on one side and gone on the other. An edge's ray makes up
    for it only if the path may have one more edge, and the corner is convex, opaque and tall enough.
    """
    fields = sides(town, 3e-7)
    jump = np.max([norm(fields - each).max(axis=0) for each in fields], axis=0)
    return np.where(jump > 1e-4 * Links(town).scale, jump, 0)
