"""`--set KEY=VALUE`, which means the same in every command that reads a scene."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cornerwave.cli.options import Scatter, option

if TYPE_CHECKING:
    from cornerwave.formats.document.overrides import Override
    from cornerwave.scene import Scene

Overrides = Annotated[
    list[str] | None,
    option(
        "--set",
        "KEY=VALUE",
        "Change a scene value, as in frequency=3.5GHz or transmitters.mast.height=20. Repeatable.",
    ),
]


def parsed(overrides: list[str] | None) -> list["Override"]:
    from cornerwave.formats.document.overrides import Override

    return [Override.parse(text, "--set") for text in overrides or ()]


def load(scene_file: Path, overrides: list[str] | None, season: Scatter | None = None) -> "Scene":
    from cornerwave.formats.scene_file import SceneReader
    from cornerwave.scene.seasons import in_season

    given = parsed(overrides)
    scene = SceneReader(scene_file).load(given)
    return in_season(scene, season.value) if season else scene


def recorded(overrides: list[str] | None) -> dict[str, Any]:
    """For a record's "overrides"."""
    return {override.key: for_json(override.value) for override in parsed(overrides)}


def for_json(value: Any) -> Any:
    """With infinity as text, since JSON has none."""
    return json.loads(json.dumps(value, default=str), parse_constant=lambda word: str(float(word)))
