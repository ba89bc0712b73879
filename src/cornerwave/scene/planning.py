"""The [plan] table: where transmitters could stand, and what the choice among them must achieve."""

from typing import Annotated, Any, ClassVar

from pydantic import PlainValidator

from cornerwave.scene import values
from cornerwave.scene.antennas import Azimuth, Downtilt
from cornerwave.scene.errors import SceneError, shown
from cornerwave.scene.model import SceneModel, optional
from cornerwave.scene.network import share

MAX_CANDIDATES = 10_000
SOURCES = ("candidates", "file", "generate", "spacing")
GOALS = ("coverage", "sites")


def _position(value: Any) -> tuple[float, ...]:
    return values.coordinates(value, (2, 3), "[x, y, z] or [x, y] in metres")


class Candidate(SceneModel):
    """A place for a transmitter. What it does not give comes from the transmitter that the plan copies."""

    name: Annotated[str | None, optional(values.name)] = None
    position: Annotated[tuple[float, ...], PlainValidator(_position)]
    power_dbm: Annotated[float, values.within(-200, 200, "dBm")] = 30.0
    frequency: Annotated[float | None, optional(values.frequency)] = None
    azimuth: Azimuth = 0.0
    downtilt: Downtilt = 0.0

    key_advice: ClassVar = dict.fromkeys(
        ("antenna", "polarization"),
        "Candidates take this from the transmitter named by `like`. To mix kinds, list them as transmitters.",
    )


def _candidates(value: Any) -> tuple[Candidate, ...]:
    if isinstance(value, str):
        raise SceneError(f"expected a list of candidates. For a file, write file = {shown(value)}.")
    listed = values.each(value, "a list of candidates, [{ position = [x, y, z] }, ...]", Candidate.coerce)
    if not 1 <= len(listed) <= MAX_CANDIDATES:
        raise SceneError(f"there are {len(listed):,} candidates. Give from 1 to {MAX_CANDIDATES:,}.")
    return listed


def _site_count(value: Any) -> int:
    return values.count(values.number(value, 1, MAX_CANDIDATES), MAX_CANDIDATES)


def _kept(value: Any) -> bool | tuple[str, ...]:
    if isinstance(value, bool):
        return value
    return values.each(value, 'true, false or a list of names, such as ["north"]', values.name)


def _sample(value: Any) -> int | str:
    if isinstance(value, str):
        return values.one_of("all", what="sample")(value)
    return values.count(values.number(value, 10), 10**9)


def _tilts(value: Any) -> tuple[float, float]:
    low, high = values.coordinates(value, (2,), "[least, most] in degrees")
    if not -90 <= low <= high <= 90:
        raise SceneError(f"{shown(value)} is no range of tilts. Give [least, most], from -90 to 90 degrees.")
    return low, high


class PlanSettings(SceneModel):
    """What `cornerwave plan` is asked. Without a source of candidates, they are the scene's transmitters."""

    coverage: Annotated[float | None, optional(share)] = None
    sites: Annotated[int | None, optional(_site_count)] = None
    candidates: Annotated[tuple[Candidate, ...] | None, optional(_candidates)] = None
    file: Annotated[str | None, optional(values.file_name)] = None
    generate: Annotated[int | None, optional(_site_count)] = None
    spacing: Annotated[float | None, optional(values.length)] = None
    like: Annotated[str | None, optional(values.name)] = None
    height: Annotated[float | None, optional(values.length)] = None
    existing: Annotated[bool | tuple[str, ...], PlainValidator(_kept)] = False
    tune: Annotated[bool, PlainValidator(values.flag)] = True
    downtilts: Annotated[tuple[float, float], PlainValidator(_tilts)] = (0.0, 15.0)
    sample: Annotated[int | str | None, optional(_sample)] = None
    time_limit: Annotated[float, values.within(0, 1e6, "seconds")] = 60.0

    key_advice: ClassVar = {
        "keep": "Name the transmitters to keep with existing = [...], or keep all with existing = true.",
        "target": 'Give coverage = "95%" for the fewest sites that reach it, or sites = 5 for the best five.',
        **dict.fromkeys(("threshold_dbm", "reliability", "bandwidth"), "It belongs under [network]."),
    }

    def _check(self) -> None:
        for rivals in (GOALS, SOURCES):
            given = [key for key in rivals if getattr(self, key) is not None]
            if len(given) > 1:
                raise SceneError(f"{' and '.join(given)} exclude each other. Give only one.", (given[1],))

    def updated(self, **changes: Any) -> "PlanSettings":
        """A copy in which a new goal, or a new source of candidates, takes the old one's place."""
        displaced = {key: None for rivals in (GOALS, SOURCES) if changes.keys() & rivals for key in rivals}
        return self.replace(**{**displaced, **changes})
