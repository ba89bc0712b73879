"""Ways to compare two sets of paths, link by link."""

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


def assert_same_field(field, expected, tolerance=1e-5):
    assert expected.count.any()
    error = norm(field - expected.field) / (expected.scale + 1e-12)
    wrong = {tuple(link.tolist()): float(error[tuple(link)]) for link in np.argwhere(~(error <= tolerance))}
    assert not wrong, f"relative error by (transmitter, receiver): {wrong}"


def assert_same_paths(links, expected):
    assert_array_equal(links.count, expected.count)
    assert_allclose(links.paths.length, expected.paths.length, rtol=0, atol=1e-6)
