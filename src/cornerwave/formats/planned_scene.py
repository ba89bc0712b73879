"""A scene file with other transmitters in it, and as much as possible of its text left as it was."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import tomlkit

from cornerwave.formats.document.layers import FORMAT, Document
from cornerwave.formats.scene_edit import SceneText
from cornerwave.scene import Scene, SceneError, Transmitter
from cornerwave.scene.errors import Place

_PLACE_KEYS = ("name", "position", "latitude", "longitude", "height")
_OWN_KEYS = ("power_dbm", "frequency", "azimuth", "downtilt")


def planned_text(
    text: SceneText, document: Document, before: Scene, after: Scene, like: Transmitter
) -> SceneText:
    """`document` is what `before` was read from: the text, its includes and any overrides.

    A transmitter of `after` is the one of its name and place in `before`, or else a copy of `like`.
    """
    tables = dict(zip((each.name for each in before.transmitters), document["transmitters"], strict=True))
    originals = {(each.name, each.position): each for each in before.transmitters}
    entries = []
    for site in after.transmitters:
        model = originals.get((site.name, site.position))
        if model and (model.antenna, model.polarization) == (site.antenna, site.polarization):
            entry = dict(tables[site.name])
        else:
            model, entry = like, {"name": site.name, "position": [*map(_tidy, site.position)]}
            entry |= {key: value for key, value in tables[like.name].items() if key not in _PLACE_KEYS}
        changed = (key for key in _OWN_KEYS if getattr(site, key) != getattr(model, key))
        entry |= {key: _tidy(getattr(site, key) or 0) for key in changed}
        entries.append({key: value for key, value in entry.items() if key != "frequency" or site.frequency})
    wanted = {key: value for key, value in document.items() if key != "plan"} | {"transmitters": entries}
    if before.origin and not ("origin" in wanted or before.imports or before.terrain):
        wanted["origin"] = before.origin.model_dump()  # it came from a transmitter that may be gone
    with suppress(SceneError):
        edited = _edited(text, wanted)
        if _keys_of(edited) == wanted:
            return edited
    # The layout allows no such edit, as when an override has removed a value.
    return replace(text, text=tomlkit.dumps({"format": FORMAT, **wanted}), encoding="utf-8")


def overridden_text(text: SceneText, document: Document) -> SceneText:
    """The text with the values of `document`, which is what overrides made of it."""
    with suppress(SceneError):
        edited = text.with_values(dict(_differences(_keys_of(text), document)))
        if _keys_of(edited) == document:
            return edited
    raise SceneError(
        "the new scene must hold what --set gives, and this cannot be written into its text, as when "
        "a key is removed. Make that change in the scene file, or in one that includes it."
    )


def _tidy(number: float) -> float:
    return int(number) if number == int(number) else number


def _keys_of(text: SceneText) -> Document:
    return {key: value for key, value in text.document.items() if key != "format"}


def _edited(text: SceneText, wanted: Document) -> SceneText:
    if "plan" in text.own:
        text = text.without(("plan",))
    names = [entry.get("name") for entry in wanted["transmitters"]]
    own = text.own.get("transmitters", [])
    # Those at the head of the answer stay where they are, with their comments.
    staying = 0
    for entry in own if "include" not in text.own else ():
        if (
            names[staying : staying + 1] == [entry.get("name")]
            and entry.keys() <= wanted["transmitters"][staying].keys()
        ):
            staying += 1
        else:
            text = text.without(("transmitters", staying))
    if "include" in text.own:
        for index in reversed(range(len(own))):
            text = text.without(("transmitters", index))
        if text.own.get("transmitters") == []:
            text = text.without(("transmitters",))
        dropped = text.own.get("drop", [])
        if inherited := [key for key in ("transmitters", "plan") if text.document.get(key)]:
            text = text.with_values(
                {("drop",): [*([dropped] if isinstance(dropped, str) else dropped), *inherited]}
            )
    for entry in wanted["transmitters"][staying:]:
        text = text.with_entry("transmitters", entry)
    return text.with_values(dict(_differences(_keys_of(text), wanted)))


def _differences(old: Any, new: Any, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    if isinstance(new, dict) and (isinstance(old, dict) or (old is None and place != ("origin",))):
        for key, value in new.items():
            yield from _differences((old or {}).get(key), value, (*place, key))
    elif isinstance(new, list) and isinstance(old, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(*pair, (*place, index))
    elif old != new:
        yield place, new
