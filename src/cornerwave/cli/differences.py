"""What `baseline` and `diff` share: tracing a scene, and telling and saving a difference."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from cornerwave.cli.messages import UsageError, counted
from cornerwave.cli.outputs import Output, write_figures
from cornerwave.cli.progress import announce_compiling, progress

if TYPE_CHECKING:
    from cornerwave.scene import Scene
    from cornerwave.studies.difference import Difference, SectionChange
    from cornerwave.studies.snapshot import Snapshot

RECORD = "diff.json"
_MOST_LINES = 20
_MOST_PLACES = 3


def check_tolerance(tolerance_db: float) -> None:
    if not 0 <= tolerance_db < math.inf:
        raise UsageError(f"--tolerance {tolerance_db:g}: give a finite number of decibels, 0 or more.")


def traced(scene: "Scene", threads: int | None) -> "Snapshot":
    from cornerwave.results.result import simulate
    from cornerwave.studies.snapshot import Snapshot

    announce_compiling(scene)
    with progress("Tracing") as update:
        return Snapshot.of_result(simulate(scene, threads, progress=update))


def save_difference(
    found: "Difference", tolerance_db: float, scene: "Scene | None", output: Output, plots: bool
) -> None:
    output.record |= found.as_dict(tolerance_db)
    with output.writing(plots=plots) as files:
        if plots and found.exceeds(tolerance_db):
            from cornerwave.report.differences import difference_figures

            write_figures(files, list(difference_figures(found, tolerance_db, scene)))
    print(output.closing_line)


def print_difference(found: "Difference", tolerance_db: float) -> None:
    print("Inputs that changed:" if found.inputs else "No input changed." if found.all_inputs else "Inputs:")
    _print_some([[_input_line(*change)] for change in found.inputs])
    if not found.all_inputs:
        print("  The run's record holds only the frequency, [tracing] and the hashes of its files.")
    print("Results:")
    unmatched = [
        [f"{pair.transmitter} to {pair.receivers}: {what}, so not compared"]
        for what, pairs in (("removed", found.removed), ("added", found.added))
        for pair in pairs
    ]
    sections = sorted(found.sections, key=lambda change: not change.exceeds(tolerance_db))
    _print_some([*unmatched, *(list(_section_lines(change, tolerance_db)) for change in sections)])


def _print_some(entries: list[list[str]]) -> None:
    for lines in entries[:_MOST_LINES]:
        print("  " + "\n    ".join(lines))
    if len(entries) > _MOST_LINES:
        print(f"  and {len(entries) - _MOST_LINES:,} more")


def _input_line(key: str, before: str | None, after: str | None) -> str:
    if before is None or after is None:
        return f"{key}: added, {after}" if before is None else f"{key}: removed, was {before}"
    return f"{key}: {before} -> {after}"


def _section_lines(change: "SectionChange", tolerance_db: float) -> Iterator[str]:
    facts = change.as_dict(tolerance_db)
    yield f"{change.pair.transmitter} to {change.pair.receivers}: {_verdict(change, facts, tolerance_db)}"
    if facts["receivers_removed"] or facts["receivers_added"]:
        yield (
            f"the receivers changed: {facts['receivers_removed']:,} removed or moved and "
            f"{facts['receivers_added']:,} new, which are not compared"
        )
    if facts["signal_lost"] or facts["signal_gained"]:
        yield "receivers that lost their signal: {signal_lost:,}; gained one: {signal_gained:,}".format(
            **facts
        )
    if facts["status_changes"]:
        yield f"status changed in {counted(facts['status_changes'], _row_noun(change))}"
    for name, moved in facts["changes"].items():
        if abs(moved.get("largest_db", 0)) > tolerance_db:
            yield "{}: mean {mean_db:+.2f}, rms {rms_db:.2f}, largest {largest_db:+.2f} dB".format(
                name, **moved
            )
    worst = (-change.worst_db).argsort(kind="stable")[:_MOST_PLACES]
    yield from (_place_line(change, row) for row in worst if change.worst_db[row] > tolerance_db)


def _row_noun(change: "SectionChange") -> str:
    return "block" if change.after.in_blocks else "receiver"


def _verdict(change: "SectionChange", facts: dict[str, Any], tolerance_db: float) -> str:
    if not facts["rows"]:
        return "nothing in common"
    rows = counted(facts["rows"], _row_noun(change))
    if change.after.in_blocks:
        rows += f" of up to {counted(int(change.after.counts.max()), 'receiver')}"
    if facts["rows_past_tolerance"]:
        beyond = f" by more than {tolerance_db:g} dB" if tolerance_db else ""
        return f"{facts['rows_past_tolerance']:,} of {rows} moved{beyond}"
    if not change.after.reached.any():
        return f"{rows}, with no signal on either side"
    largest = change.worst_db.max()
    return f"{rows}, " + (f"largest change {largest:.2f} dB" if largest else "unchanged")


def _place_line(change: "SectionChange", row: int) -> str:
    before, after = change.before, change.after
    where = "{} {} at ({:.10g}, {:.10g}, {:.10g})".format(
        "block from receiver" if after.in_blocks else "receiver",
        *(after.columns[name][row] for name in ("index", "x", "y", "z")),
    )
    if after.in_blocks and change.reach_change[row]:
        return f"{where}: reached {before.reached[row]} -> {after.reached[row]}"
    name = max(change.changes_db, key=lambda name: abs(change.changes_db[name][row]))
    old, new = (
        side.power_dbm - side.columns["mean_loss_db"][row] if name == "power_dbm" else side.columns[name][row]
        for side in (before, after)
    )
    return f"{where}: {name} {old:.2f} -> {new:.2f}"
