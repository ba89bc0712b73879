"""What can be fitted: its names, its bounds, and the scale on which it is searched."""

import math
import re
import statistics
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from scipy.constants import speed_of_light

from cornerwave.formats.scene_edit import SceneText
from cornerwave.scene import Material, Scene, SceneError, Transmitter, values
from cornerwave.scene.correction import LIMITS, Correction
from cornerwave.scene.errors import Place, shown, suggestion
from cornerwave.scene.materials import VACUUM_PERMITTIVITY
from cornerwave.scene.patterns import SECTOR_LIMITS, Sector

MAX_PARAMETERS = 200
_SYNONYMS = {
    **dict.fromkeys(("offset", "offsets"), "offset_db"),
    **dict.fromkeys(("per-metre", "per-meter"), "per_metre_db"),
    **dict.fromkeys(("building-height", "default-height"), "height"),
    **{
        "per-decade": "per_decade_db",
        "front-to-back": "front_to_back_db",
        "power": "power_dbm",
        "tilt": "downtilt",
    },
}
_USUAL_CORRECTION = ("offset_db", "per_metre_db", "weight")  # what "correction" stands for
_MOST_CLUTTER_DB = 100.0  # at the farthest point: it sets the default bounds of the loss per metre

Ranges = dict[str, tuple[float, float, float | None]]  # default bounds and a knee, by key
_SECTOR_RANGES: Ranges = {
    "beamwidth": (20, 180, 0),
    "vertical_beamwidth": (4, 120, 0),
    "front_to_back_db": (5, 40, None),
}


class Quantity(NamedTuple):
    unit: str
    limits: tuple[float, float]  # that no bound may pass
    decimals: int  # in the new scene
    levels: int  # tried across the bounds, against local minima
    step: float  # of a finite difference, as a share of the bounds


# In the order of the search: a beam that points the wrong way would mislead all the rest.
QUANTITIES = {
    "power_dbm": Quantity("dBm", (-200, 200), 2, 0, 0.0),
    "offset_db": Quantity("dB", LIMITS["offset_db"], 2, 0, 0.0),
    "azimuth": Quantity("degrees", (-720, 720), 1, 15, 0.005),
    "downtilt": Quantity("degrees", (-90, 90), 1, 9, 0.01),
    "weight": Quantity("", LIMITS["weight"], 3, 5, 0.02),
    "per_metre_db": Quantity("dB/m", LIMITS["per_metre_db"], 7, 0, 0.02),  # linear, so with one minimum
    "per_decade_db": Quantity("dB", LIMITS["per_decade_db"], 2, 0, 0.02),
    "beamwidth": Quantity("degrees", SECTOR_LIMITS["beamwidth"], 1, 5, 0.01),
    "vertical_beamwidth": Quantity("degrees", SECTOR_LIMITS["vertical_beamwidth"], 1, 6, 0.01),
    "front_to_back_db": Quantity("dB", SECTOR_LIMITS["front_to_back_db"], 1, 3, 0.02),
    "height": Quantity("m", (0.1, 1000), 1, 10, 0.04),  # a long step, over the jumps as rays come and go
    "permittivity": Quantity("", (1, 1000), 2, 4, 0.02),
    "conductivity": Quantity("S/m", (0, 1e8), 5, 4, 0.02),
    "roughness": Quantity("m", (0, 10), 5, 4, 0.02),
}


@dataclass(frozen=True)
class Parameter:
    """One number of the scene. The search sees it as a share of the way from `low` to `high`."""

    name: str  # its key path, with a transmitter's name for its index
    place: Place
    start: float
    low: float
    high: float
    knee: float | None = None  # if given, the scale is that of log(value + knee)
    aliases: tuple[str, ...] = ()  # what else may stand before its key

    @property
    def key(self) -> str:
        return str(self.place[-1])

    @property
    def quantity(self) -> Quantity:
        return QUANTITIES[self.key]

    @property
    def transmitter(self) -> int | None:
        """The only transmitter that it affects, if there is one."""
        return int(self.place[1]) if self.place[0] == "transmitters" else None

    @property
    def is_offset(self) -> bool:
        return self.key in ("power_dbm", "offset_db")

    @property
    def sign(self) -> int:
        """Of an offset's effect on the loss. More power explains a level as less loss would."""
        return -1 if self.key == "power_dbm" else 1

    def value_at(self, share: float) -> float:
        if self.knee is None:
            value = self.low + share * (self.high - self.low)
        else:
            value = (self.low + self.knee) * self._ratio(self.high) ** share - self.knee
        return float(min(max(value, self.low), self.high))

    def share_of(self, value: float) -> float:
        """Values beyond the bounds count as on them."""
        value = min(max(value, self.low), self.high)
        if self.knee is None:
            return (value - self.low) / (self.high - self.low)
        return math.log(self._ratio(value)) / math.log(self._ratio(self.high))

    def rounded(self, value: float) -> float:
        """To a precision fit for a scene file. A value that has not moved keeps all its digits."""
        if math.isclose(value, self.start, abs_tol=1e-9):
            return self.start
        return min(max(round(float(f"{value:.5g}"), self.quantity.decimals), self.low), self.high)

    def _ratio(self, value: float) -> float:
        return (value + (self.knee or 0)) / (self.low + (self.knee or 0))


def chosen_parameters(
    fit: Iterable[str], scene: Scene, text: SceneText | None, farthest: Mapping[str, float]
) -> list[Parameter]:
    """Those named by `fit`, each as NAME or NAME=LOW:HIGH.

    `farthest` has the transmitters with points, and the distance to the farthest of each.
    """
    offered = [*_of_transmitters(scene, farthest), *_of_buildings(text), *_of_materials(scene)]
    chosen: dict[Place, Parameter] = {}
    for request in _requests(fit):
        name, bounded, bounds = (part.strip() for part in request.partition("="))
        for parameter in _named(name, offered):
            if bounded:
                chosen[parameter.place] = _bounded(parameter, bounds, request)
            chosen.setdefault(parameter.place, parameter)
    if not 0 < len(chosen) <= MAX_PARAMETERS:
        raise SceneError(
            f"{len(chosen):,} parameters are to be fitted. Name from 1 to {MAX_PARAMETERS}, such as offset."
        )
    shifted = [parameter.transmitter for parameter in chosen.values() if parameter.is_offset]
    if len(set(shifted)) < len(shifted):
        raise SceneError(
            "a transmitter's power and its offset cannot be told apart. Fit one of them; "
            '"correction" stands for offset, per_metre and weight.'
        )
    return sorted(chosen.values(), key=lambda parameter: list(QUANTITIES).index(parameter.key))


def offsets_of(scene: Scene, farthest: Mapping[str, float]) -> list[Parameter]:
    return [parameter for parameter in _of_transmitters(scene, farthest) if parameter.key == "offset_db"]


def _requests(fit: Iterable[str]) -> Iterator[str]:
    for listed in fit:
        # A comma before a digit is within the bounds, where it is explained as a fault.
        yield from filter(str.strip, re.split(r",(?!\s*[-+]?[\d.]+\s*(?:[:,]|$))", listed))


def _named(name: str, offered: list[Parameter]) -> list[Parameter]:
    if exact := [parameter for parameter in offered if parameter.name == name]:
        return exact
    owner, _, key = values.keyword(name.replace('"', "")).rpartition(".")
    key = _SYNONYMS.get(key, key).replace("-", "_")
    if key == "correction":
        return [each for part in _USUAL_CORRECTION for each in _named(f"{owner}.{part}".lstrip("."), offered)]
    if key not in QUANTITIES:
        advice = suggestion(key, ["offset", "correction", *QUANTITIES])
        raise SceneError(f"cannot fit {shown(name)}: {shown(key)} is not a quantity to fit. {advice}")
    alike = [parameter for parameter in offered if parameter.key == key]
    if found := [each for each in alike if owner in map(values.keyword, each.aliases)]:
        return found
    if alike and owner:
        names = ", ".join(each.name for each in alike[:8])
        raise SceneError(f"cannot fit {shown(name)}: {_missing(key)} has that name. Choose from: {names}.")
    remedy = (
        "Give a map's [[buildings]] table a default height, or name one table: buildings[0].height. "
        "In Python, give the scene as its file's name."
        if key == "height"
        else 'Give a transmitter antenna = "sector".'
        if key in SECTOR_LIMITS
        else "Perfect conductors have no constants; a wall's material in braces needs a [materials.NAME]."
    )
    raise SceneError(f"cannot fit {shown(name)}: the scene has {_missing(key)} to fit. {remedy}")


def _missing(key: str) -> str:
    if key in ("power_dbm", "azimuth", "downtilt", *LIMITS):
        return "no transmitter with usable points"
    if key in SECTOR_LIMITS:
        return "no sector antenna with usable points"
    return "no building height" if key == "height" else "no named material in use"


def _bounded(parameter: Parameter, bounds: str, request: str) -> Parameter:
    try:
        low, high = map(float, re.split(r":|\.\.", bounds))
    except ValueError:
        low = high = math.nan
    if not low < high:
        raise SceneError(
            f"cannot read the bounds in {shown(request)}. Write LOW:HIGH, the lower first and "
            "with decimal points, as in permittivity=2.5:9."
        )
    if re.search(r"correction\s*=", request, re.IGNORECASE):
        raise SceneError(f"{shown(request)} bounds three quantities at once. Name one, as in weight=0.2:1.")
    least, most = parameter.quantity.limits
    if low < least or high > most:
        raise SceneError(
            f"the bounds in {shown(request)} are out of range. "
            f"Keep {parameter.key} from {least:g} to {most:g}."
        )
    start = parameter.start
    if parameter.key == "azimuth":
        start += 360 * round(((low + high) / 2 - start) / 360)
    return replace(parameter, start=start, low=low, high=high)


def _of_transmitters(scene: Scene, farthest: Mapping[str, float]) -> Iterator[Parameter]:
    for index, transmitter in enumerate(scene.transmitters):
        if transmitter.name not in farthest:
            continue
        owner = f"transmitters.{transmitter.name}"
        by_index = (f"transmitters[{index}]", f"transmitters.{index}")
        aliases = ("", "*", "transmitters", "transmitters.*", owner, transmitter.name, *by_index)
        bounds = {
            "power_dbm": QUANTITIES["power_dbm"].limits,
            # More than a turn, so that an antenna that faces backwards does not lie on a bound.
            "azimuth": (transmitter.azimuth - 225, transmitter.azimuth + 225),
            "downtilt": (max(transmitter.downtilt - 20, -90), min(transmitter.downtilt + 20, 90)),
        }
        for key, (low, high) in bounds.items():
            place = ("transmitters", index, key)
            yield Parameter(f"{owner}.{key}", place, getattr(transmitter, key), low, high, None, aliases)
        correction, ranges = (
            transmitter.correction or Correction(),
            _correction_ranges(farthest[transmitter.name]),
        )
        yield from _of_part(owner, ("transmitters", index, "correction"), aliases, correction, ranges)
        if sector := sector_of(transmitter):
            yield from _of_part(owner, ("transmitters", index, "antenna"), aliases, sector, _SECTOR_RANGES)


def sector_of(transmitter: Transmitter) -> Sector | None:
    antenna = Sector() if transmitter.antenna == "sector" else transmitter.antenna
    return antenna if isinstance(antenna, Sector) else None


def _correction_ranges(farthest: float) -> Ranges:
    steepest = min(float(f"{_MOST_CLUTTER_DB / farthest:.1g}"), LIMITS["per_metre_db"][1])
    return {
        "offset_db": (*LIMITS["offset_db"], None),
        "weight": (0, 1.5, None),
        "per_metre_db": (-steepest, steepest, None),
        "per_decade_db": (-60, 60, None),
    }


def _of_part(
    owner: str, place: Place, aliases: tuple[str, ...], part: object, ranges: Ranges
) -> Iterator[Parameter]:
    """The keys of a table within a transmitter, which may be named with or without that table."""
    aliases += tuple(f"{alias}.{place[-1]}".lstrip(".") for alias in aliases)
    for key, (low, high, knee) in ranges.items():
        name, start = f"{owner}.{place[-1]}.{key}", getattr(part, key)
        yield Parameter(name, (*place, key), start, min(low, start), max(high, start), knee, aliases)


def _of_buildings(text: SceneText | None) -> Iterator[Parameter]:
    for index, table in enumerate(text.document.get("buildings", ()) if text else ()):
        if "height" in table:
            height, owner = float(table["height"]), f"buildings[{index}]"
            defaults = ("", "buildings", "buildings.*") if "file" in table else ()
            aliases = (owner, f"buildings.{index}", *defaults)
            low, high = min(3, height / 2), max(50, 2 * height)
            yield Parameter(f"{owner}.height", ("buildings", index, "height"), height, low, high, 0, aliases)


def _of_materials(scene: Scene) -> Iterator[Parameter]:
    ground = scene.ground.material if scene.ground else None
    if isinstance(ground, Material):
        aliases = ("", "*", "ground", "ground.material")
        yield from _constants(scene, ground, ("ground", "material"), aliases)
    used = [each.material for each in scene.buildings] + [each.material for each in scene.walls]
    covers = scene.terrain.covers.values() if scene.terrain else ()
    for name in dict.fromkeys(name for name in (*used, ground, *covers) if isinstance(name, str)):
        shared = ("ground", "ground.material") if name == ground else ()
        names = ("", "*", "materials", "materials.*", f"materials.{name}", name, *shared)
        yield from _constants(scene, scene.material(name), ("materials", name), names)


def _constants(
    scene: Scene, material: Material, table: Place, aliases: tuple[str, ...]
) -> Iterator[Parameter]:
    frequency = statistics.median_low(scene.frequencies)  # sets only the starts and the default bounds
    wavelength = speed_of_light / frequency
    unit_loss = 2 * math.pi * frequency * VACUUM_PERMITTIVITY  # the conductivity that makes e'' 1
    # Each is a start, default bounds and a knee, below which the quantity hardly matters.
    ranges = {"roughness": (material.roughness, 0.0, min(wavelength / 2, 10), wavelength / 20)}
    if not material.is_perfect_conductor:
        permittivity = material.permittivity_at(frequency)
        conductivity = material.conductivity
        if conductivity is None:
            conductivity = float(f"{-permittivity.imag * unit_loss:.12g}")
        ranges["permittivity"] = (permittivity.real, 1.5, 30.0, 0.0)
        ranges["conductivity"] = (conductivity, 0.0, float(f"{10 * unit_loss:.1g}"), unit_loss / 10)
    for key, (start, low, high, knee) in ranges.items():
        high = max(high, min(2 * start, QUANTITIES[key].limits[1]), start)
        name = ".".join(map(str, (*table, key)))
        yield Parameter(name, (*table, key), start, min(low, start), high, knee, aliases)
