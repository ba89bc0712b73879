"""Where the studies put their tables and figures: a page in docs, and docs/figures."""

import re
from dataclasses import dataclass
from pathlib import Path


def markdown_table(header, rows):
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
    lines.insert(1, "|---" * len(header) + "|")
    return "\n".join(lines)


def new_figure(rows=1, columns=1, size=(8, 4), **sharing):
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, **sharing)
    for each in figure.axes:
        each.grid(alpha=0.25)
    return figure, axes


@dataclass(frozen=True)
class Page:
    folder: Path
    name: str = "validation.md"

    def table(self, name, header, rows):
        """Print the table, and put it between the page's `<!-- name -->` and `<!-- /name -->`."""
        table = markdown_table(header, rows)
        print(table, end="\n\n")
        path = self.folder / self.name
        text = path.read_text(encoding="utf-8") if path.exists() else ""
        block = f"<!-- {name} -->\n{table}\n<!-- /{name} -->"
        text, found = re.subn(rf"<!-- {name} -->.*?<!-- /{name} -->", lambda _: block, text, flags=re.DOTALL)
        _write(path, lambda draft: draft.write_text(text if found else f"{text}\n{block}\n", "utf-8"))

    def figure(self, name, figure):
        path = self.folder / "figures" / f"{name}.png"
        _write(path, lambda draft: figure.savefig(draft, format="png", dpi=110))


def _write(path, write):
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(path.name + ".part")
    write(draft)
    draft.replace(path)
