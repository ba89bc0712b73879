"""File names made from users' names for transmitters and receivers."""

import re
from collections.abc import Iterable
from itertools import count


def file_safe(*names: str) -> str:
    """Letters, digits and hyphens only, and few enough bytes that two names fit in one file name."""
    return "-".join(re.sub(r"[^\w-]+", "_", name).encode()[:80].decode(errors="ignore") for name in names)


def distinct_names(stems: Iterable[str], suffix: str) -> list[str]:
    """Names that differ even on a file system that ignores case."""
    names: dict[str, str] = {}
    for stem in stems:
        candidates = (stem + (f"-{number}" if number > 1 else "") + suffix for number in count(1))
        name = next(name for name in candidates if name.casefold() not in names)
        names[name.casefold()] = name
    return list(names.values())
