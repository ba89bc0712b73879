"""What a scene raises and warns, and the wording that its messages share."""

from collections.abc import Iterable
from pathlib import Path

Place = tuple[str | int, ...]


class SceneError(ValueError):
    """Bad input. The message gives the file, the place, the cause and the remedy."""

    def __init__(
        self, cause: str, place: Place = (), file: Path | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.place = place
        self.file = file
        self.line = line

    def __str__(self) -> str:
        file = f"{self.file}, line {self.line}" if self.line else str(self.file or "")
        steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.place)
        place = "".join(steps).removeprefix(".")
        return ": ".join(part for part in (file, place, self.cause) if part)


class SceneWarning(UserWarning):
    """Input that is usable but may not mean what its author thinks."""


def shown(value: object) -> str:
    """A user's value on one short line, spelt as a scene file would spell it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and abs(value) > 10**30:
        return "an enormous number"
    if isinstance(value, list | tuple):
        text = f"[{', '.join(map(shown, value[:20]))}]"
    elif isinstance(value, str):
        text = f'"{repr(value[:80])[1:-1]}"'
    else:
        text = " ".join(str(value).split())
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a misspelt word, or else all of them."""
    from difflib import get_close_matches

    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word.casefold()[:80], by_folded, n=1, cutoff=0.65)
    nearest = nearest or [c for c in by_folded if len(word) > 2 and word.casefold() in c]
    if nearest:
        return f"Did you mean {' or '.join(shown(by_folded[c]) for c in nearest[:4])}?"
    return f"Choose from: {', '.join(by_folded.values())}."
