"""A command's output folder: its record, its figures, and the line that says what was written."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cornerwave.cli.messages import command_name, counted, joined, seconds_so_far, warnings_shown
from cornerwave.cli.overrides import recorded
from cornerwave.cli.progress import progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from cornerwave.results.folder import NewFiles
    from cornerwave.scene import Scene

Figures = Sequence[tuple[str, Callable[[], "Figure"]]]


class Output:
    """Make it before the work: it fails at once if the record, or a file in `names`, cannot be written."""

    def __init__(
        self,
        folder: Path,
        record_name: str,
        sources: Iterable[tuple[Path, str]] = (),
        names: Iterable[str] = (),
    ) -> None:
        from cornerwave.results.folder import OutputFolder

        self.folder, self._sources = folder, list(sources)
        self.record: dict[str, Any] = {"settings": {}}
        self.closing_line = ""
        self._target = OutputFolder(folder, record_name, (Path(path) for path, _ in self._sources))
        self._target.check_writable(names)

    def record_scene(self, scene: "Scene", overrides: list[str] | None) -> None:
        from cornerwave.results.record import new_record

        self.record = new_record(scene) | {"overrides": recorded(overrides)}

    @contextmanager
    def writing(self, **settings: Any) -> Iterator["NewFiles"]:
        """Collect files. `record`, as it stands at the end, gets the keys that all records share."""
        from cornerwave.results.record import record_head

        whole: dict[str, Any] = {}
        with self._target.replacing(whole) as files:
            yield files
            head = {"command": command_name()} | record_head(self._sources)
            whole |= head | self.record | head
            whole["settings"] |= settings
            whole["warnings"] = warnings_shown()
            whole["timings"] = whole.pop("timings", {}) | {"total": seconds_so_far()}
        self.closing_line = f"Wrote {listed(files)} to {self.folder} in {whole['timings']['total']:.1f} s"


def write_figures(files: "NewFiles", figures: Figures) -> None:
    from cornerwave.report.style import png

    with progress("Drawing") as update:
        for done, (name, draw) in enumerate(figures):
            update(done / len(figures))
            files.write(name, [png(draw)])


def listed(files: "NewFiles") -> str:
    kinds = {".geojson": "GeoJSON file", ".tif": "GeoTIFF", ".png": "figure"}
    counts = Counter(Path(name).suffix for name in files.hashes)
    groups = {suffix: kind for suffix, kind in kinds.items() if counts[suffix] > 1}
    named = [name for name in files.hashes if Path(name).suffix not in groups]
    return joined([*named, *(counted(counts[suffix], kind) for suffix, kind in groups.items())])
