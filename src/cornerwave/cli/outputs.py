"""Writing a command's figures, and saying what it wrote."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from cornerwave.cli.messages import counted
from cornerwave.cli.progress import progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from cornerwave.results.folder import NewFiles


def write_figures(files: "NewFiles", figures: Sequence[tuple[str, Callable[[], "Figure"]]]) -> None:
    from cornerwave.report.style import png

    with progress("Drawing") as update:
        for done, (name, draw) in enumerate(figures):
            update(done / len(figures))
            files.write(name, [png(draw)])


def listed(files: "NewFiles") -> str:
    kinds = {".geojson": "GeoJSON file", ".tif": "GeoTIFF", ".png": "figure"}
    counts = Counter(Path(name).suffix for name in files.hashes)
    *others, last = [
        *(name for name in files.hashes if Path(name).suffix not in kinds),
        *(counted(counts[suffix], kind) for suffix, kind in kinds.items() if counts[suffix]),
    ]
    return f"{', '.join(others)} and {last}"
