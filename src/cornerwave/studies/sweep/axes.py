"""The values that one key takes in a sweep: a list, ranges, or both."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple, Self

from cornerwave.formats.document.overrides import Override, label_of, split_assignment, value_of
from cornerwave.scene import SceneError, values
from cornerwave.scene.errors import shown

MAX_VARIANTS = 10_000

_TOKEN = re.compile(r""""(?:\\.|[^"\\])*"|(?<!\w)'[^']*'|.""", re.DOTALL)
_QUANTITY = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)\s*([kmgt]?hz|%)?\s*", re.IGNORECASE)


class Axis(NamedTuple):
    key: str
    choices: list[Override]

    @classmethod
    def parse(cls, text: str) -> Self:
        return cls.of(*split_assignment(text, "--vary"), flag="--vary")

    @classmethod
    def of(cls, key: str, given: Any, flag: str = "vary") -> Self:
        """From any iterable, or from text as `--vary` takes it."""
        whole = label_of(flag, f"{key}={given if isinstance(given, str) else '...'}")
        if isinstance(given, str):
            texts = _at_most(_texts(given, whole), whole)
            labels = [label_of(flag, f"{key}={text}") for text in texts]
            listed = [value_of(text, key, label) for text, label in zip(texts, labels, strict=True)]
        elif isinstance(given, Iterable) and not isinstance(given, dict | set):
            listed = _at_most(given, whole)
            labels = [label_of(flag, f"{key}={shown(value)}") for value in listed]
        else:
            raise SceneError(f"{whole}: expected a list of values, got {shown(given)}.")
        return cls(key, [Override(key, *pair) for pair in zip(listed, labels, strict=True)])


def _at_most(given: Iterable[Any], label: str) -> list[Any]:
    listed = list(islice(given, MAX_VARIANTS + 1))
    if not listed:
        raise SceneError(f"{label}: there are no values. Give at least one.")
    if len(listed) > MAX_VARIANTS:
        raise SceneError(f"{label}: that is more than the limit of {MAX_VARIANTS:,} values. Take fewer.")
    return listed


def _texts(text: str, label: str) -> Iterator[str]:
    for item in _items(text):
        if not item.strip():
            raise SceneError(f"{label}: a value is missing. Put one comma between each two.")
        if ":" in item and _QUANTITY.match(item):
            yield from _range(item, label)
        else:
            yield item.strip()


def _items(text: str) -> list[str]:
    """Split at the commas that lie outside brackets and quotes."""
    items, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in "[{") - (token in "]}")
        if token == "," and not depth:
            items.append("")
        else:
            items[-1] += token
    return items


def _range(text: str, label: str) -> Iterator[str]:
    """In decimal arithmetic, so that 0:0.3:0.1 ends at exactly 0.3."""
    found = [_QUANTITY.fullmatch(part) for part in text.split(":")]
    parts = [(Decimal(each[1]), each[2]) for each in found if each]
    units = [unit for _, unit in parts if unit]
    if len(found) != 3 or len(parts) != 3 or len({unit == "%" for unit in units}) > 1:
        raise SceneError(f"{label}: write a range as START:STOP:STEP, as in 5:25:2.5 or 1GHz:3GHz:500MHz.")
    # A number without a unit has that of the others.
    unit = units[0] if units else ""
    start, stop, step = (number * _size(own or unit) / _size(unit) for number, own in parts)
    if not step or (stop - start) / step < 0:
        raise SceneError(f"{label}: steps of {parts[2][0]} never lead from START to STOP. Change the step.")
    for count in range(int((stop - start) / step) + 1):
        yield f"{(start + count * step).normalize():f}{unit}"


def _size(unit: str) -> Decimal:
    return Decimal(values.in_hertz(f"1{unit}") if unit.casefold().endswith("hz") else 1)
