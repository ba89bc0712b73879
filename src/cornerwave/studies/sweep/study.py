"""A sweep from Python."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from cornerwave.formats.document.overrides import overrides_of
from cornerwave.formats.scene_file import SceneReader
from cornerwave.results.arguments import check_arguments
from cornerwave.results.engines import Progress
from cornerwave.results.result import simulate
from cornerwave.scene import SceneError
from cornerwave.scene.errors import shown
from cornerwave.studies.sweep.axes import Axis
from cornerwave.studies.sweep.tables import Summaries, leading_cells
from cornerwave.studies.sweep.variants import Variants

if TYPE_CHECKING:
    import pandas
    from distributed import Client


def sweep(
    scene_file: str | os.PathLike[str],
    vary: Mapping[str, Iterable[Any]],
    *,
    overrides: Mapping[str, Any] | None = None,
    links: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    client: "Client | None" = None,
    keep: str | os.PathLike[str] | None = None,
) -> "pandas.DataFrame":
    """Trace a scene file for every combination of values, as in `{"transmitters.mast.height": [5, 10]}`.

    The table is sweep.csv, unrounded; with `links` it is links.csv, which has a row for each receiver.
    `overrides` are as for `load_scene`, and the other keywords as for `simulate`.
    """
    import pandas

    if not isinstance(vary, Mapping) or not all(isinstance(key, str) for key in vary):
        raise SceneError(f'expected values to vary, such as {{"frequency": [2e9, 4e9]}}, got {shown(vary)}.')
    axes = [Axis.of(key, given) for key, given in vary.items()]
    variants = Variants(SceneReader(scene_file), axes, overrides_of(overrides))
    check_arguments(variants.check(), threads)
    if links:
        variants.refuse_too_many_links()
    is_plain = client is None and keep is None
    in_parts = None if is_plain else partial(simulate, threads=threads, client=client, keep=keep)
    summaries, tables = Summaries(variants), []
    for choice, result in variants.traced(threads, progress, in_parts):
        if links:
            leading = pandas.DataFrame(leading_cells(variants, choice), index=result.table.index)
            tables.append(leading.join(result.table))
        else:
            summaries.add(choice, result)
    if links:
        return pandas.concat(tables, ignore_index=True)
    return pandas.DataFrame(summaries.tidy(summaries.sets))
