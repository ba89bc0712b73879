"""The scenes that the studies start from."""

from pathlib import Path

REFERENCE = Path(__file__).parent / "reference"
SCENES = Path(__file__).parents[1] / "scenes"


def with_tracing(scene, **changes):
    return scene.replace(tracing=scene.tracing.replace(**changes))
