"""What the models' readers accept, in JSON Schema's terms."""

import math
from inspect import getclosurevars
from typing import Any

from cornerwave.formats.document.keys import Key, Model
from cornerwave.scene import Material, Pattern, values
from cornerwave.scene.antennas import BUILT_IN_ANTENNAS
from cornerwave.scene.catalogue import BUILT_IN
from cornerwave.scene.materials import MAX_CONSTANT, SCATTERING_MODELS, Variant
from cornerwave.scene.planning import MAX_CANDIDATES
from cornerwave.scene.settings import MAX_REFLECTIONS
from cornerwave.scene.terrain import LEAST_STEP

Schema = dict[str, Any]


def any_of(*forms: Schema) -> Schema:
    return {"anyOf": list(forms)} if len(forms) > 1 else forms[0]


def list_of(items: Schema, least: int = 0, most: int | None = None) -> Schema:
    sizes = {"minItems": least, "maxItems": most}
    return {"type": "array", "items": items, **{key: size for key, size in sizes.items() if size}}


def _number(low: float = -math.inf, high: float = math.inf, kind: str = "number") -> Schema:
    bounds = {"minimum": low, "maximum": high}
    return {"type": kind, **{key: bound for key, bound in bounds.items() if math.isfinite(bound)}}


def _choice(*words: str) -> Schema:
    return {"type": "string", "enum": list(words)}


def _text_like(pattern: str) -> Schema:
    return {"type": "string", "pattern": pattern}


def _place(**more: Schema) -> Schema:
    properties = {"latitude": _number(-90, 90), "longitude": _number(-360, 360), **more}
    required = ["latitude", "longitude"]
    return {"type": "object", "properties": properties, "required": required, "additionalProperties": False}


TEXT: Schema = {"type": "string", "minLength": 1}
_COORDINATE = _number(-values.MAX_COORDINATE, values.MAX_COORDINATE)
_PAIR, _POINT = list_of(_COORDINATE, 2, 2), list_of(_COORDINATE, 2, 3)
_HERTZ = _text_like(r"^\s*\+?[0-9.,]+([eE][+-]?[0-9]+)?\s*([kKmMgGtT]?[hH][zZ])?\s*$")
_PERCENT = _text_like(r"^\s*[0-9]+([.,][0-9]+)?\s*%\s*$")
_COMPLEX = _text_like("^[-+*.0-9eEiIjJ() \u2212\u2013]+$")
_SITES = _number(1, MAX_CANDIDATES, "integer")

# Text that may stand where a table does.
NAMES_FOR_TABLES: dict[Model, list[Schema]] = {
    Material: [_choice(*BUILT_IN), TEXT],  # the choice is there for an editor to offer
    Variant: [_choice(*BUILT_IN)],
    Pattern: [_choice(*BUILT_IN_ANTENNAS), _text_like(r"[./\\]")],
}
_BY_READER: dict[Any, Schema] = {
    values.length: {"type": "number", "exclusiveMinimum": 0, "maximum": values.MAX_COORDINATE},
    values.number: _number(),
    values.flag: {"type": "boolean"},
    values.name: TEXT | {"maxLength": 200},
    values.file_name: TEXT,
    values.frequency: any_of(_HERTZ, _number(values.MIN_FREQUENCY, values.MAX_FREQUENCY)),
}
# For keys with readers of their own. The tests try every bound and choice here on those readers.
_BY_KEY: dict[str, Schema] = {
    "latitude": _number(-90, 90),
    "permittivity": any_of(_number(1, MAX_CONSTANT), _COMPLEX),
    "conductivity": _number(0, MAX_CONSTANT),
    "roughness": _number(0, 10),
    "Material.scattering": _choice(*SCATTERING_MODELS, "none"),
    "heights": list_of(list_of(_number(), 2), 2),
    "Terrain.step": any_of(_number(LEAST_STEP, values.MAX_COORDINATE), list_of(_number(LEAST_STEP), 2, 2)),
    "corner": _PAIR,
    "earth_radius": any_of(_number(1e6), _choice("inf")),
    "crs": any_of(TEXT, _number(kind="integer")),
    "footprint": list_of(_PAIR, 3),
    "holes": list_of(list_of(_PAIR, 3)),
    "line": list_of(_PAIR, 2),
    "Transmitter.position": list_of(_COORDINATE, 3, 3),
    "Candidate.position": _POINT,
    "polarization": any_of(_choice("V", "H", "v", "h", "vertical", "horizontal"), _number(-360, 360)),
    **dict.fromkeys(("horizontal", "vertical"), list_of(_number(0, 1000), 360, 360)),
    "route": any_of(list_of(_PAIR, 2), list_of(_place(), 2)),
    "points": any_of(list_of(_POINT, 1), list_of(_place(height=_COORDINATE), 1)),
    **dict.fromkeys(("x", "y"), _PAIR),
    "GeographicBox.latitude": list_of(_number(-90, 90), 2, 2),
    "GeographicBox.longitude": list_of(_number(-360, 360), 2, 2),
    "dynamic_range_db": any_of({"type": "number", "exclusiveMinimum": 0}, _choice("inf")),
    "edge_reflections": _number(0, MAX_REFLECTIONS, "integer"),
    "bandwidth": any_of(_HERTZ, _number(1e3, 1e11)),
    "reliability": any_of(_PERCENT, _number(0.5, 0.99999)),
    "coverage": any_of(_PERCENT, {"type": "number", "exclusiveMinimum": 0, "maximum": 1}),
    **dict.fromkeys(("sites", "generate"), _SITES),
    "existing": any_of({"type": "boolean"}, list_of(TEXT)),
    "downtilts": list_of(_number(-90, 90), 2, 2),
    "sample": any_of(_number(10, 10**9, "integer"), _choice("all")),
}


def value_schema(name: str, key: Key) -> Schema:
    found = _of_reader(key.reader) or _BY_KEY.get(f"{key.owner.__name__}.{name}") or _BY_KEY.get(name)
    if not found:
        raise LookupError(f"{key.owner.__name__}.{name} has a reader of its own: add its form to {__name__}")
    return found


def _of_reader(reader: Any) -> Schema | None:
    """Readers made by `optional`, `within`, `count_up_to` and `one_of` carry their arguments with them."""
    match reader and getclosurevars(reader).nonlocals:
        case {"read": inner}:
            return _of_reader(inner)
        case {"low": low, "high": high}:
            return _number(low, high)
        case {"limit": limit}:
            return _number(0, limit, "integer")
        case {"choices": choices}:
            return _choice(*choices)
    return _BY_READER.get(reader)
