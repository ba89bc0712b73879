"""What a file's attributes say of each outline: whether it stands, how high, and made of what."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from cornerwave.formats.buildings.options import BuildingFile
from cornerwave.formats.buildings.outlines import Outlines, Tags, is_set
from cornerwave.formats.units import FOOT
from cornerwave.scene import Material, SceneError
from cornerwave.scene.catalogue import BUILT_IN
from cornerwave.scene.errors import shown, suggestion
from cornerwave.scene.values import keyword

TALLEST = 1000.0  # metres; more is a slip or a no-data value

# The first of each is OpenStreetMap's; a Shapefile cuts names to ten letters.
_SPELLINGS = {
    "height": ("height", "building:height", "height:m", "bldg:height", "measuredheight", "est:height"),
    "levels": ("building:levels", "levels", "building:l", "num:floors", "floors", "storeys"),
    "min_height": ("min:height",),
    "min_level": ("building:min:level", "min:floor"),
    "roof_height": ("roof:height",),
    "roof_levels": ("roof:levels",),
    "building": ("building",),
    "part": ("building:part", "building:p"),
    "location": ("location",),
    "layer": ("layer",),
}
_OPEN_SIDED = {"roof", "canopy", "carport"}
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?"
_LENGTH = re.compile(rf"({_NUMBER})\s*(?:(m|metres?|meters?|\u043c)|(cm)|(ft|feet|foot|'|\u2032))?\.?")
_FEET_AND_INCHES = re.compile(r"(\d+)\s*(?:'|\u2032|ft)\s*(\d+(?:\.\d+)?)\s*(?:\"|''|\u2033|in)?")


class Description(NamedTuple):
    height: float  # NaN if the file gives none
    height_from: str
    clearance: float  # of its underside above the ground
    is_part: bool
    material: str | Material


def metres(value: Any, unit: float = 1.0) -> float:
    """A length as maps spell it ("12", "12,5 m", "40 ft", "7'4\\""), or NaN. Of "9;12", the greater."""
    if value is None or isinstance(value, bool):
        return math.nan
    if isinstance(value, float):
        return value * unit
    text = str(value)[:100].strip().casefold()
    if ";" in text:
        return max(metres(part, unit) for part in text.split(";"))
    if match := _LENGTH.fullmatch(text):
        return float(match[1].replace(",", ".")) * (
            1 if match[2] else 0.01 if match[3] else FOOT if match[4] else unit
        )
    if match := _FEET_AND_INCHES.fullmatch(text):
        return (float(match[1]) + float(match[2]) / 12) * FOOT
    return math.nan


def _folded(key: str) -> str:
    return re.sub(r"[\s_]", ":", key.strip().casefold())


class Attributes:
    """Reads the attributes of one file, whatever their letter case."""

    def __init__(self, outlines: Outlines, options: BuildingFile, own_materials: Iterable[str]) -> None:
        self._outlines, self._options = outlines, options
        self._present = sorted({key for tags in outlines.tags for key in tags})
        folded = [(_folded(key), key) for key in self._present]
        self._keys = {
            role: [key for spelling in spellings for fold, key in folded if fold == spelling]
            for role, spellings in _SPELLINGS.items()
        }
        self._keys["material"] = []
        for role in ("height", "levels", "material"):
            if wanted := getattr(options, f"{role}_attribute"):
                self._keys[role] = [key for fold, key in folded if fold == _folded(wanted)]
                if not self._keys[role]:
                    advice = suggestion(wanted, self._present[:40]) if self._present else "It has none."
                    cause = f"nothing in {outlines.path.name} has the attribute {shown(wanted)}. {advice}"
                    raise SceneError(cause, (f"{role}_attribute",))
        self._keys = {role: keys for role, keys in self._keys.items() if keys}
        self._unit = FOOT if options.height_unit == "ft" else 1.0
        self._materials: dict[str, str | Material] = {keyword(n): n for n in (*BUILT_IN, *own_materials)}
        self._materials.update({keyword(value): m for value, m in (options.materials or {}).items()})
        # In an export of a whole map, parks and lakes are polygons too. Elsewhere a column
        # called "building" may hold names, and be blank for some.
        self._mixed = any(is_set(self._values(tags).get("building")) for tags in outlines.tags) and any(
            key in self._present
            for key in ("@id", "osm_id", "osmid", "landuse", "leisure", "natural", "highway")
        )
        self.unknown_materials: Counter[str] = Counter()

    def _values(self, tags: Tags) -> dict[str, Any]:
        return {
            role: value
            for role, keys in self._keys.items()
            for key in reversed(keys)
            if (value := tags.get(key)) is not None and value == value and value != ""
        }

    def describe(self, tags: Tags) -> Description | None:
        """None, with a count in the report, for what is no obstacle."""
        found = self._values(tags)
        height, levels = metres(found.get("height"), self._unit), metres(found.get("levels"))
        if reason := self._reason_to_skip(found, height, levels):
            self._outlines.skipped[reason] += 1
            return None
        height_from = "from the file"
        if not 0 < height <= TALLEST:
            roof = self._rise(found.get("roof_height"), found.get("roof_levels"))
            height, height_from = levels * self._options.level_height + roof, "from levels"
        if not 0 < height <= TALLEST:
            height, height_from = math.nan, "default"
        if ("height" in found and height_from != "from the file") or (
            "levels" in found and math.isnan(height)
        ):
            self._outlines.repaired["unusable heights or levels ignored"] += 1
        clearance = self._rise(found.get("min_height"), found.get("min_level"))
        return Description(height, height_from, clearance, is_set(found.get("part")), self._material(found))

    def _rise(self, length: Any, levels: Any) -> float:
        for rise in (metres(length, self._unit), metres(levels) * self._options.level_height):
            if 0 <= rise <= TALLEST:
                return rise
        return 0.0

    def _reason_to_skip(self, found: dict[str, Any], height: float, levels: float) -> str | None:
        kinds = {str(found[role]).casefold() for role in ("building", "part") if is_set(found.get(role))}
        if not kinds and (self._mixed or str(found.get("building")).casefold() == "no"):
            return "areas that are not buildings"
        if kinds & _OPEN_SIDED:
            return "open roofs and canopies"
        stands = height > 0 or levels > 0
        sunken = -20 < levels < 0 or (bool(kinds) and metres(found.get("layer")) < 0)
        if found.get("location") == "underground" or (sunken and not stands):
            return "underground"
        return None

    def _material(self, found: dict[str, Any]) -> str | Material:
        if "material" not in found:
            return self._options.material
        value = found["material"]
        text = f"{value:g}" if isinstance(value, float) else str(value)
        if keyword(text) not in self._materials:
            self.unknown_materials[text] += 1
        return self._materials.get(keyword(text), self._options.material)

    def numeric(self) -> list[str]:
        """The attributes that could hold heights, for a message."""
        sample = self._outlines.tags[:200]
        keys = {key for tags in sample for key, value in tags.items() if 0 < metres(value) <= TALLEST}
        return sorted(key for key in keys if ":" not in key)
