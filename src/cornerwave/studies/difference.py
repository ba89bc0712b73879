"""What changed from one snapshot to another, in the inputs and in the answer."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cornerwave.scene.values import FloatArray
from cornerwave.studies.snapshot import LEVEL_DECIMALS, Pair, Section, Snapshot

SAME_PLACE = 0.0015  # metres; positions are rounded to a millimetre, and rounding may fall either way


class InputChange(NamedTuple):
    key: str
    before: str | None
    after: str | None


@dataclass(frozen=True)
class SectionChange:
    """`before` and `after` hold the rows that both sides have; `removed` and `added` hold the rest."""

    pair: Pair
    before: Section
    after: Section
    removed: Section
    added: Section

    @property
    def power_change_db(self) -> float:
        return float(np.nan_to_num(round(self.after.power_dbm - self.before.power_dbm, LEVEL_DECIMALS)))

    @cached_property
    def changes_db(self) -> dict[str, FloatArray]:
        """After less before, by column: infinite where a row gains or loses all its signal."""
        changes: dict[str, FloatArray] = {}
        for name in (name for name in self.after.columns if name.endswith("_db")):
            old, new = self.before.columns[name], self.after.columns[name]
            change: FloatArray = np.subtract(new, old, out=np.zeros(len(new)), where=new != old)
            changes[name] = np.round(change, LEVEL_DECIMALS)
        if self.power_change_db:
            received = np.round(self.power_change_db - changes["mean_loss_db"], LEVEL_DECIMALS)
            changes["power_dbm"] = np.where(self.after.reached > 0, received, 0)
        return changes

    @cached_property
    def reach_change(self) -> NDArray[np.int64]:
        """How many more receivers of each row have a signal."""
        return self.after.reached.astype(np.int64) - self.before.reached

    @cached_property
    def worst_db(self) -> FloatArray:
        """Each row's largest change. No tolerance covers a receiver's gaining or losing its signal."""
        largest = np.abs(list(self.changes_db.values())).max(axis=0)
        return np.where(self.reach_change != 0, np.inf, largest)

    @property
    def status_changes(self) -> int:
        name = "los" if self.after.in_blocks else "status"
        return int(np.count_nonzero(self.before.columns[name] != self.after.columns[name]))

    def exceeds(self, tolerance_db: float) -> bool:
        return bool(len(self.removed) or len(self.added) or (self.worst_db > tolerance_db).any())

    def statistics(self, name: str) -> dict[str, float]:
        """Of one column's changes, over the rows with a signal on both sides."""
        both = (self.before.reached > 0) & (self.after.reached > 0) & np.isfinite(self.changes_db[name])
        if not both.any():
            return {}
        change, weights = self.changes_db[name][both], self.after.counts[both]
        return {
            "mean_db": round(float(np.average(change, weights=weights)), 3),
            "rms_db": round(float(np.sqrt(np.average(change**2, weights=weights))), 3),
            "largest_db": float(change[np.abs(change).argmax()]),
        }

    def as_dict(self, tolerance_db: float) -> dict[str, Any]:
        return {
            **self.pair._asdict(),
            "in_blocks": self.after.in_blocks,
            "rows": len(self.after),
            "rows_past_tolerance": int((self.worst_db > tolerance_db).sum()),
            "receivers_removed": int(self.removed.counts.sum()),
            "receivers_added": int(self.added.counts.sum()),
            "signal_lost": int(np.maximum(-self.reach_change, 0).sum()),
            "signal_gained": int(np.maximum(self.reach_change, 0).sum()),
            "status_changes": self.status_changes,
            "changes": {name: self.statistics(name) for name in self.changes_db},
        }


@dataclass(frozen=True)
class Difference:
    inputs: list[InputChange]
    all_inputs: bool  # false if one side records only its settings and the hashes of its files
    sections: list[SectionChange]
    removed: list[Pair]
    added: list[Pair]

    def exceeds(self, tolerance_db: float) -> bool:
        return bool(self.removed or self.added) or any(s.exceeds(tolerance_db) for s in self.sections)

    def as_dict(self, tolerance_db: float) -> dict[str, Any]:
        return {
            "tolerance_db": tolerance_db,
            "within_tolerance": not self.exceeds(tolerance_db),
            "input_changes": [change._asdict() for change in self.inputs],
            "removed": [pair._asdict() for pair in self.removed],
            "added": [pair._asdict() for pair in self.added],
            "results": [section.as_dict(tolerance_db) for section in self.sections],
        }


def difference(before: Snapshot, after: Snapshot) -> Difference:
    """A side in full is first reduced to the other's blocks."""
    if before.most_rows and not after.most_rows:
        after = after.within(before.most_rows)
    elif after.most_rows and not before.most_rows:
        before = before.within(after.most_rows)
    old, new = before.sections, after.sections
    return Difference(
        _input_changes(before, after),
        before.all_inputs and after.all_inputs,
        [_section_change(pair, old[pair], new[pair]) for pair in new if pair in old],
        [pair for pair in old if pair not in new],
        [pair for pair in new if pair not in old],
    )


def _input_changes(before: Snapshot, after: Snapshot) -> list[InputChange]:
    def comparable(side: Snapshot) -> dict[str, str]:
        if not (before.all_inputs and after.all_inputs):
            shared = {key: side.inputs[key] for key in before.inputs.keys() & after.inputs.keys()}
            return shared | (side.files if before.files and after.files else {})
        if before.structures is None or after.structures is None:
            return side.inputs
        settings = {key: text for key, text in side.inputs.items() if key not in ("buildings", "walls")}
        return settings | (side.structures or {})

    old, new = comparable(before), comparable(after)
    keys = sorted(old.keys() | new.keys(), key=lambda key: (key.startswith(("building ", "wall ")), key))
    return [InputChange(key, old.get(key), new.get(key)) for key in keys if old.get(key) != new.get(key)]


def _section_change(pair: Pair, before: Section, after: Section) -> SectionChange:
    old, new = _matching_rows(before, after)
    kept = before.take(old) if before.in_blocks == after.in_blocks else after.take(new)
    removed, added = np.delete(np.arange(len(before)), old), np.delete(np.arange(len(after)), new)
    return SectionChange(pair, kept, after.take(new), before.take(removed), after.take(added))


def _matching_rows(before: Section, after: Section) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Rows that stand in the same place for the same number of receivers, whatever their order."""
    if before.in_blocks != after.in_blocks:
        return np.empty(0, np.intp), np.empty(0, np.intp)
    old, new = (np.column_stack([side.positions, side.counts]) for side in (before, after))
    if old.shape == new.shape and np.abs(old - new).max() <= SAME_PLACE:
        return np.arange(len(old)), np.arange(len(new))
    from scipy.spatial import KDTree

    distance, nearest = KDTree(old).query(new, p=np.inf, distance_upper_bound=SAME_PLACE)
    found = np.flatnonzero(np.isfinite(distance))
    found = np.sort(found[np.unique(nearest[found], return_index=True)[1]])
    return nearest[found], found
