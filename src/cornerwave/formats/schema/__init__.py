"""The JSON Schema of the scene file, for editors. Keys, defaults and structure come from the models."""

import json
from itertools import combinations, product
from typing import Any

from cornerwave.formats.document.keys import FILE_FORMS, Holds, Key, Model, keys_of, own_keys
from cornerwave.formats.document.layers import FORMAT
from cornerwave.formats.document.tables import ALTERNATIVES
from cornerwave.formats.schema.descriptions import DESCRIPTIONS
from cornerwave.formats.schema.forms import NAMES_FOR_TABLES, TEXT, Schema, any_of, list_of, value_schema
from cornerwave.scene import Grid, Material, Receivers, Scene
from cornerwave.scene.receivers import KINDS

TITLE = "cornerwave scene"

# Keys that the reader of files consumes, and no model sees.
_FILE_KEYS = {
    "format": {"type": "integer", "minimum": 1, "maximum": FORMAT, "default": 1},
    "include": any_of(TEXT, list_of(TEXT)),
    "drop": any_of(TEXT, list_of(TEXT)),
}


def schema_text() -> str:
    return json.dumps(scene_schema(), indent=2, allow_nan=False) + "\n"


def scene_schema() -> Schema:
    definitions: dict[str, Schema] = {}
    scene = _table(Scene, definitions)
    own = {key: {"description": DESCRIPTIONS["Scene"][key], **form} for key, form in _FILE_KEYS.items()}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",  # the draft that most editors know
        "title": TITLE,
        "description": "Lengths are metres and angles degrees. x is east, y north, z above the ground.",
        **scene,
        "properties": own | scene["properties"],
        # Any key may come from an included file, and a file to be included may lack whole tables.
        "if": {"not": {"required": ["include"]}},
        "then": {
            "properties": _complete_parts(Scene),
            "if": {"required": ["transmitters", "receivers"]},
            "then": {"required": _required(Scene)},
        },
        "definitions": dict(sorted(definitions.items())),
    }


def _table(model: Model, definitions: dict[str, Schema]) -> Schema:
    keys = keys_of(model)
    properties = {}
    for name, key in keys.items():
        form = _tables(name, key, definitions) if key.model else value_schema(name, key)
        properties[name] = {
            "description": DESCRIPTIONS[model.__name__][name],
            **form,
            **_default(model, name),
        }
    rivals = [
        {"required": list(pair)}
        for ways in ALTERNATIVES
        for first, second in combinations(ways, 2)
        for pair in product(sorted(first & keys.keys()), sorted(second & keys.keys()))
    ]
    table = {"type": "object", "properties": properties, "additionalProperties": False}
    return table | ({"not": any_of(*rivals)} if rivals else {})


def _tables(name: str, key: Key, definitions: dict[str, Schema]) -> Schema:
    assert key.model
    title = key.model.__name__
    if title not in definitions:
        definitions[title] = _table(key.model, definitions)
    one: Schema = {"$ref": f"#/definitions/{title}"}
    if key.model in NAMES_FOR_TABLES and (key.owner, name) != (Scene, "materials"):
        one = any_of(*NAMES_FOR_TABLES[key.model], one)
    if key.holds is Holds.ENTRIES:
        return list_of(one)
    if key.holds is Holds.NAMED:
        codes = {"propertyNames": {"pattern": "^-?[0-9]+$"}} if name == "classes" else {}
        return {"type": "object", "additionalProperties": one, **codes}
    return {"allOf": [one]} if "$ref" in one else one  # the draft ignores what stands beside a $ref


def _forms(model: Model) -> list[Model]:
    return [model, FILE_FORMS[model]] if model in FILE_FORMS else [model]


def _default(model: Model, name: str) -> Schema:
    """Unless it is "none", or differs between the table's forms."""
    first, *others = (form.model_fields[name].default for form in _forms(model) if name in form.model_fields)
    is_value = isinstance(first, str | int | float | tuple) and first != ()
    return {"default": first} if is_value and all(other == first for other in others) else {}


def _required(model: Model) -> list[str]:
    return [name for name, key in own_keys(model).items() if key.field.is_required()]


def _complete(model: Model) -> Schema:
    """What a table must have, when no included file can supply it."""
    ways = [_required(form) for form in _forms(model)]
    if model is Grid:
        ways[1].append("step")
    elif model is Material:
        ways = [["base"], ["permittivity"]]
    elif model is Receivers:
        ways = [[kind, "step"] if kind == "route" else [kind] for kind in KINDS]
    needed: list[Schema] = [{"required": way} for way in ways] if all(ways) else []
    parts = _complete_parts(model)
    return (any_of(*needed) if needed else {}) | ({"properties": parts} if parts else {})


def _complete_parts(model: Model) -> dict[str, Any]:
    parts = {}
    for name, key in keys_of(model).items():
        if key.model and (rules := _complete(key.model)):
            holder = {Holds.ENTRIES: "items", Holds.NAMED: "additionalProperties"}.get(key.holds)
            parts[name] = {holder: rules} if holder else rules
    return parts
