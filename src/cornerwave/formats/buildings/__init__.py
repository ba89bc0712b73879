"""Building files: other people's maps in, repaired prisms in local metres out."""

import os
from typing import Any

from cornerwave.formats.buildings.assembly import assemble
from cornerwave.formats.buildings.detection import read_outlines
from cornerwave.formats.buildings.options import BuildingFile
from cornerwave.scene import BuildingMap, Origin


def read_buildings(
    file: str | os.PathLike[str], *, origin: Origin | dict[str, float] | None = None, **keys: Any
) -> BuildingMap:
    """Read a building file, for use as `Scene(buildings=[...])`.

    The keys are those of a `[[buildings]]` table that has a `file`; `material` is required.
    A geographic file is projected about `origin`, or else about its own centre.
    """
    options = BuildingFile.coerce({"file": file, **keys})
    centre = None if origin is None else Origin.coerce(origin)
    return assemble(read_outlines(options), options, centre)
