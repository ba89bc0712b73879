"""Choosing sites: partial set cover and maximum coverage, as mixed-integer programmes.

Site i is built if x_i = 1, and cell j counts by y_j <= min(1, sum of the x_i that cover it).
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import optimize, sparse

from cornerwave.scene.values import FloatArray
from cornerwave.studies.network import Flags

ROUNDING = 1e-12  # a share that is this close to a target meets it
# Unlike the time limit, this stops every machine at the same answer.
MOST_NODES = 1000


class Choice(NamedTuple):
    """`bound` is what no choice can beat: a least number of sites, or a greatest share."""

    sites: Flags
    share: float
    bound: float
    gap: float  # the distance from the bound, as a fraction of the choice's own figure
    timed_out: bool


@dataclass(frozen=True, eq=False)
class Cover:
    """Cells that the same sites cover are one row. Those that need no new site, or have none, have no row."""

    rows: sparse.csr_array  # by cell and site
    weights: FloatArray  # in units of the lightest cell, which keeps the solver's tolerances below one
    given: float  # what is covered already
    total: float

    @classmethod
    def of(cls, covers: Flags, weights: FloatArray, already: Flags) -> Self:
        """From flags by site and cell, and the cells that are covered whatever the choice."""
        weights = weights / weights.min()
        open_cells = covers.any(axis=0) & ~already
        packed, row = np.unique(np.packbits(covers[:, open_cells], axis=0).T, axis=0, return_inverse=True)
        rows = sparse.csr_array(np.unpackbits(packed, axis=1, count=len(covers))).astype(float)
        merged = np.bincount(row.ravel(), weights[open_cells], len(packed)).astype(float)
        return cls(rows, merged, float(weights[already].sum()), float(weights.sum()))

    @property
    def site_count(self) -> int:
        return int(self.rows.shape[1])

    @property
    def reachable(self) -> float:
        return self.share(np.ones(self.site_count, bool))

    def share(self, sites: Flags) -> float:
        return float((self.given + self.weights[self.rows @ sites > 0].sum()) / self.total)

    def greedy(self, target: float, most: int) -> Flags:
        """Sites in order of what each adds, until the target or the number is reached or none adds any."""
        sites = np.zeros(self.site_count, bool)
        while sites.sum() < most and self.share(sites) < target - ROUNDING:
            gains = (self.weights * (self.rows @ sites == 0)) @ self.rows
            if not gains.any():
                break
            sites[gains.argmax()] = True
        return sites

    def improved(self, sites: Flags) -> Flags:
        """After exchanging one site for another for as long as that covers more."""
        sites = sites.copy()
        while sites.any():
            counts, chosen = self.rows @ sites, np.flatnonzero(sites)
            sole = self.rows[:, chosen].multiply((self.weights * (counts == 1))[:, None])
            change = (sole.T @ self.rows).toarray() - sole.sum(axis=0)[:, None]
            change += (self.weights * (counts == 0)) @ self.rows
            leaving, entering = np.unravel_index(change.argmax(), change.shape)
            if change[leaving, entering] <= ROUNDING * self.total:
                break
            sites[chosen[leaving]], sites[entering] = False, True
        return sites


def best(cover: Cover, count: int, time_limit: float, known: Flags | None = None) -> Choice:
    """The `count` sites that cover most. `known` is a choice of as many, to be bettered."""
    start = cover.greedy(1, count) if known is None else known.copy()
    start[np.flatnonzero(~start)[: count - start.sum()]] = True
    sites, bound, timed_out = cover.improved(start), cover.reachable, False
    if cover.share(sites) < bound - ROUNDING:
        built, covered = _sums(cover)
        found = _solve(cover, -covered, optimize.LinearConstraint(built, count, count), time_limit)
        if found.sites is not None and cover.share(found.sites) > cover.share(sites) + ROUNDING:
            sites = cover.improved(found.sites)
        bound, timed_out = min(bound, (cover.given - found.bound) / cover.total), found.timed_out
    share = cover.share(sites)
    bound = bound if bound > share + 1e-8 else share
    return Choice(sites, share, bound, bound / share - 1 if share else 0.0, timed_out)


def fewest(cover: Cover, target: float, time_limit: float) -> Choice:
    """The fewest sites that reach the target, or all that they can; of those, the ones that cover most."""
    target = min(target, cover.reachable)
    sites = _thinned(cover, cover.greedy(target, cover.site_count), target)
    if not sites.any():
        return Choice(sites, cover.share(sites), 0, 0.0, False)
    built, covered = _sums(cover)
    need = (target - ROUNDING) * cover.total - cover.given
    if (cover.weights % 1 == 0).all():
        need = math.ceil(need)  # or the solver's tolerance could let one cell too few pass
    found = _solve(cover, built, optimize.LinearConstraint(covered, need), time_limit / 2)
    if (
        found.sites is not None
        and found.sites.sum() < sites.sum()
        and cover.share(found.sites) >= target - ROUNDING
    ):
        sites = found.sites
    count = int(sites.sum())
    bound = min(count, math.ceil(max(found.bound, 1) - 1e-6))
    widest = best(cover, count, time_limit / 2, sites)
    return Choice(widest.sites, widest.share, bound, 1 - bound / count, found.timed_out or widest.timed_out)


def without_spares(cover: Cover, sites: Flags, target: float) -> Flags:
    """After dropping the least useful site for as long as the target holds."""
    while sites.any() and cover.share(fewer := _less_one(cover, sites)) >= target - ROUNDING:
        sites = fewer
    return sites


def _thinned(cover: Cover, sites: Flags, target: float) -> Flags:
    while sites.any() and cover.share(fewer := cover.improved(_less_one(cover, sites))) >= target - ROUNDING:
        sites = fewer
    return sites


def _less_one(cover: Cover, sites: Flags) -> Flags:
    losses = (cover.weights * (cover.rows @ sites == 1)) @ cover.rows
    return np.asarray(sites & (np.arange(len(sites)) != np.where(sites, losses, np.inf).argmin()))


class _Solution(NamedTuple):
    sites: Flags | None
    bound: float  # on the cost, from below
    timed_out: bool


def _sums(cover: Cover) -> tuple[FloatArray, FloatArray]:
    """Coefficients of (x, y) that give the number of sites, and the weight that they cover."""
    sites, cells = np.ones(cover.site_count), cover.weights
    return np.concatenate([sites, 0 * cells]), np.concatenate([0 * sites, cells])


def _solve(cover: Cover, cost: FloatArray, goal: Any, time_limit: float) -> _Solution:
    counted = sparse.hstack([-cover.rows, sparse.eye_array(len(cover.weights))])
    found = optimize.milp(
        cost,
        integrality=np.arange(len(cost)) < cover.site_count,
        bounds=optimize.Bounds(0, 1),
        constraints=[optimize.LinearConstraint(counted, ub=0), goal],
        options={"time_limit": time_limit, "node_limit": MOST_NODES, "mip_rel_gap": 0},
    )
    return _Solution(
        None if found.x is None else found.x[: cover.site_count] > 0.5,
        -math.inf if found.mip_dual_bound is None else float(found.mip_dual_bound),
        "time limit" in found.message.casefold(),
    )
