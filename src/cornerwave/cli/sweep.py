"""`cornerwave sweep`: trace a scene for every combination of some values."""

from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cornerwave.cli.computing import Computer, NoKeep, Scheduler, computing
from cornerwave.cli.messages import UsageError, counted, import_lines
from cornerwave.cli.options import NoPlots, SceneFile, Threads, default_out, option, out_option
from cornerwave.cli.outputs import Output, write_figures
from cornerwave.cli.overrides import Overrides, for_json, parsed
from cornerwave.cli.progress import announce_compiling, progress

if TYPE_CHECKING:
    from cornerwave.results.folder import NewFiles
    from cornerwave.studies.sweep.tables import Summaries
    from cornerwave.studies.sweep.variants import Variants

MOST_LINKS_UNASKED = 1_000_000
_MOST_LINES = 24
_SHOWN = {
    "reached": "{:,}",
    "median_loss_db": "{:.1f}",
    "median_power_dbm": "{:.1f}",
    "covered_share": "{:.3f}",
}


def sweep(
    scene_file: SceneFile,
    vary: Annotated[
        list[str] | None,
        option(
            "--vary",
            "KEY=VALUES",
            "A key as for --set, and its values: A,B,C or START:STOP:STEP. Repeatable.",
        ),
    ] = None,
    links: Annotated[
        bool | None,
        option(
            "--links/--no-links",
            None,
            f"Write links.csv, with every receiver. Default: up to {MOST_LINKS_UNASKED:,} rows.",
        ),
    ] = None,
    out: Annotated[Path | None, out_option("out/NAME-sweep")] = None,
    overrides: Overrides = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    no_keep: NoKeep = False,
    no_plots: NoPlots = False,
) -> None:
    """Trace a scene for every combination of some values: a tidy table and a figure."""
    if not vary:
        raise UsageError(
            "say what to vary, as in --vary frequency=2GHz,3.5GHz or --vary KEY=START:STOP:STEP."
        )
    from cornerwave.formats.scene_file import SceneReader
    from cornerwave.studies.sweep.axes import Axis
    from cornerwave.studies.sweep.variants import Variants

    variants = Variants(SceneReader(scene_file), [Axis.parse(text) for text in vary], parsed(overrides))
    with progress("Checking") as update:
        first = variants.check(update)
    if links:
        variants.refuse_too_many_links()
    with_links = variants.links <= MOST_LINKS_UNASKED if links is None else links
    tables = ["sweep.csv", "coverage.csv", "links.csv"]
    output = Output(out or default_out(scene_file, "sweep"), "sweep.json", variants.sources, tables)
    size = f"{counted(len(variants.choices), 'combination')}, {counted(variants.links, 'link')} in all"
    print(*import_lines(first), size, sep="\n", flush=True)

    output.record_scene(first, overrides)  # the settings are those of the first combination
    output.record["vary"] = for_json(dict(zip(variants.keys, variants.cells, strict=True)))
    output.record["combinations"] = len(variants.choices)
    with (
        computing(output.folder, threads, scheduler, no_keep) as computer,
        output.writing(links=with_links, threads=threads, scheduler=scheduler, plots=not no_plots) as files,
    ):
        in_parts = scheduler is not None or not no_keep
        if not in_parts:
            announce_compiling(first)
        summaries = _write_tables(files, variants, computer, in_parts, with_links)
        if not no_plots:
            from cornerwave.report.sweep import sweep_figure

            write_figures(files, [("sweep.png", lambda: sweep_figure(summaries, scene_file.name))])
        output.record["parts"] = computer.record()

    print(*_table_lines(summaries), *computer.lines(), sep="\n")
    if links is None and not with_links:
        print(f"links.csv would have {variants.links:,} rows, and is left out. --links writes it.")
    print(output.closing_line)


def _write_tables(
    files: "NewFiles", variants: "Variants", computer: Computer, in_parts: bool, with_links: bool
) -> "Summaries":
    from cornerwave.studies.sweep.tables import Summaries, links_csv, rows_csv

    summaries = Summaries(variants)

    def lines() -> Iterator[bytes]:
        """Each result is written and forgotten before the next is traced."""
        with progress("Tracing") as update:
            for choice, result in variants.traced(
                computer.threads, update, computer.simulate if in_parts else None
            ):
                summaries.add(choice, result)
                yield from links_csv(variants, choice, result) if with_links else ()

    if with_links:
        files.write("links.csv", lines())
    else:
        deque(lines(), maxlen=0)
    for name, rows in (("sweep.csv", summaries.sets), ("coverage.csv", summaries.networks)):
        if rows:
            files.write(name, rows_csv(summaries.tidy(rows), len(variants.keys)))
    return summaries


def _table_lines(summaries: "Summaries") -> Iterator[str]:
    variants = summaries.variants
    table = [[*variants.keys, "transmitter", "receivers", *_SHOWN]]
    for choice, row in summaries.sets[:_MOST_LINES]:
        labels = [*variants.as_given(choice), str(row["transmitter"]), str(row["receivers"])]
        table.append([*labels, *(form.format(row[name]) for name, form in _SHOWN.items())])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for cells in table:
        yield "  ".join(cell.rjust(width) for cell, width in zip(cells, widths, strict=True))
    if len(summaries.sets) > _MOST_LINES:
        yield f"and {counted(len(summaries.sets) - _MOST_LINES, 'more row')} in sweep.csv"
