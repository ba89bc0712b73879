"""Materials: what a wall or the ground is made of."""

import math
import re
import warnings
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import PlainValidator

from cornerwave.scene import values
from cornerwave.scene.catalogue import BUILT_IN, BY_SEASON, PERFECT_CONDUCTOR
from cornerwave.scene.errors import SceneError, SceneWarning, shown
from cornerwave.scene.model import SceneModel, optional

VACUUM_PERMITTIVITY = 8.8541878128e-12  # F/m, CODATA 2018
MAX_CONSTANT = 1e20  # far beyond any metal, and far from overflow
DEFAULT_CORRELATION = 10  # correlation length over rms height: an rms slope of 8 degrees

ROUGHNESS_MODELS = ("plain", "boithias", "amplitude-phase")
SCATTERING_MODELS = ("amplitude-phase", "lambert", "oren", "small-perturbation", "kirchhoff")
SEASONS = ("low", "high")
_NO_SCATTERING = ("none", "plane", "plane-surface")

_built_in_name = values.one_of(*BUILT_IN, what="built-in material")
_scattering_name = values.one_of(*SCATTERING_MODELS, *_NO_SCATTERING, what="scattering model")


def _complex_from_text(text: str) -> complex:
    tidy = re.sub(r"\s*([+-])\s*", r"\1", re.sub("[\u2212\u2013]", "-", text.strip().casefold()))
    tidy = re.sub(r"[ij]\s*\*?\s*([\d.]+(?:e[+-]?\d+)?)$", r"\1j", tidy)  # 3.5 - j0.31
    try:
        return complex(re.sub(r"\s*\*?\s*[ij]$", "j", tidy))
    except ValueError:
        raise SceneError(
            f'cannot read {shown(text)} as a permittivity. Write 7.5 or "3.5 - 0.31j".'
        ) from None


def _permittivity(given: Any) -> complex | float:
    value = _complex_from_text(given) if isinstance(given, str) else given
    if not isinstance(value, complex | np.complexfloating):
        value = complex(values.number(value))
    real, imaginary = (values.number(p, -MAX_CONSTANT, MAX_CONSTANT) for p in (value.real, value.imag))
    if real < 1:
        raise SceneError(
            f"{shown(given)} is below that of air. Give the relative permittivity, 1 or more; "
            'for a conductor use the material "perfect-conductor".'
        )
    if imaginary > 0:
        raise SceneError(
            f"{shown(given)} would amplify the wave. Time is exp(+jwt) here, so loss is a "
            f'negative imaginary part: write "{real:g} - {imaginary:g}j".'
        )
    return complex(value) if imaginary else real


def _conductivity(value: Any) -> float:
    if values.number(value) < 0:
        raise SceneError(f"{shown(value)} would amplify the wave. Give 0 or more, in S/m.")
    return values.number(value, 0, MAX_CONSTANT, " S/m")


def scattering_model(value: Any) -> str | None:
    """A model's name, or None for a surface that only reflects."""
    name = _scattering_name(value)
    return None if name in _NO_SCATTERING else name


def _roughness(value: Any) -> float:
    return values.number(value, 0, 10, " m")


class Variant(SceneModel):
    """What a season changes in a material. A `base` replaces all the material's own constants."""

    base: Annotated[str | None, optional(_built_in_name)] = None
    permittivity: Annotated[complex | float | None, optional(_permittivity)] = None
    conductivity: Annotated[float | None, optional(_conductivity)] = None
    roughness: Annotated[float | None, optional(_roughness)] = None
    correlation_length: Annotated[float | None, optional(values.length)] = None

    key_advice: ClassVar = dict.fromkeys(
        ("thickness", "scattering", "roughness_model"),
        "A season does not change it. Give it to the material.",
    )

    def applied_to(self, keys: dict[str, Any]) -> dict[str, Any]:
        """A material's keys with these changes."""
        superseded = self._keys() if self.base else []
        if isinstance(self.permittivity, complex):
            superseded.append("conductivity")
        changes = {key: value for key, value in self._given().items() if value is not None}
        return {key: value for key, value in keys.items() if key not in superseded} | changes


def _variant(value: Any) -> Variant:
    if not isinstance(value, str):
        return Variant.coerce(value)
    return Variant(base=_built_in_name(value))


class Material(SceneModel):
    """A material, from its own constants or from a built-in `base` with changes.

    With `thickness` it is a slab around air; without, it is solid and opaque. `permittivity`
    and `conductivity` are None where the base supplies them.
    """

    base: Annotated[str | None, optional(_built_in_name)] = None
    permittivity: Annotated[complex | float | None, optional(_permittivity)] = None
    conductivity: Annotated[float | None, optional(_conductivity)] = None
    roughness: Annotated[float, PlainValidator(_roughness)] = 0.0
    roughness_model: Annotated[
        str, PlainValidator(values.one_of(*ROUGHNESS_MODELS, what="roughness model"))
    ] = "plain"
    thickness: Annotated[float | None, optional(values.length)] = None
    scattering: Annotated[str | None, optional(scattering_model)] = None
    correlation_length: Annotated[float | None, optional(values.length)] = None
    low_scatter: Annotated[Variant | None, optional(_variant)] = None
    high_scatter: Annotated[Variant | None, optional(_variant)] = None

    def _check(self) -> None:
        if self.base is None and self.permittivity is None:
            raise SceneError('give a permittivity, or start from a built-in: base = "concrete".')
        if self.is_perfect_conductor and (self.permittivity, self.conductivity) != (None, None):
            raise SceneError("a perfect conductor has no permittivity or conductivity to set.")
        if self.base and "roughness" not in self.model_fields_set:
            vars(self)["roughness"] = BUILT_IN[self.base].roughness
        # A complex permittivity already states the loss, so the base's is not added to it.
        if self.conductivity is None and (not self.base or isinstance(self.permittivity, complex)):
            vars(self)["conductivity"] = 0.0
        if self.scattering and not self.roughness and "roughness" not in self.model_fields_set:
            warnings.warn(
                f"a material has scattering = {shown(self.scattering)} but no roughness, so it scatters "
                "nothing. Give its rms height in metres, such as roughness = 0.01.",
                SceneWarning,
                stacklevel=3,
            )
        for season in SEASONS:
            try:
                if getattr(self, f"{season}_scatter"):
                    self.in_season(season)
            except SceneError as error:
                raise SceneError(error.cause, (f"{season}_scatter", *error.place)) from None

    def in_season(self, season: str) -> "Material":
        """The "low" or "high" scatter variant; the material itself if it has none."""
        variant = getattr(self, f"{season}_scatter")
        # A built-in pair must not throw away constants that the user has measured or calibrated.
        own_constants = self.model_fields_set & {"permittivity", "conductivity", "roughness"}
        if variant is None and self.base in BY_SEASON and not own_constants:
            return self.replace(base=BY_SEASON[self.base][season], low_scatter=None, high_scatter=None)
        if variant is None:
            return self
        return Material(**variant.applied_to(self._given() | {"low_scatter": None, "high_scatter": None}))

    @property
    def scatters(self) -> bool:
        return self.scattering is not None and self.roughness > 0

    @property
    def is_perfect_conductor(self) -> bool:
        return self.base == PERFECT_CONDUCTOR

    def permittivity_at(self, frequency: float | str) -> complex:
        """Relative permittivity e' - je'', conductivity included (1 - j inf if perfect)."""
        hertz = values.frequency(frequency)
        permittivity, conductivity = self.permittivity, self.conductivity
        if permittivity is None:
            permittivity = BUILT_IN[str(self.base)].permittivity_at(hertz)
        if conductivity is None:
            conductivity = BUILT_IN[str(self.base)].conductivity_at(hertz)
        loss = conductivity / (2 * math.pi * hertz * VACUUM_PERMITTIVITY)
        return complex(permittivity.real, permittivity.imag - loss)


@cache
def built_in(name: str) -> Material:
    return Material(base=name)


def material_or_name(value: Any) -> str | Material:
    if isinstance(value, dict | Material):
        return Material.coerce(value)
    return values.name(value)


MaterialChoice = Annotated[str | Material, PlainValidator(material_or_name)]


class NamedMaterials(Mapping[str, Material]):
    """A scene's own materials, read-only. Unlike a mapping proxy, it can be pickled."""

    def __init__(self, tables: Any) -> None:
        if not isinstance(tables, Mapping):
            raise SceneError("expected materials by name. Start each with [materials.NAME].")
        self._materials: dict[str, Material] = {}
        for name, table in tables.items():
            try:
                if name in Material.model_fields and not isinstance(table, dict | Material):
                    raise SceneError("the material has no name. Start it with [materials.NAME].")
                self._materials[values.name(name)] = Material.coerce(table)
            except SceneError as error:
                raise SceneError(error.cause, (name, *error.place)) from None

    def __getitem__(self, name: str) -> Material:
        return self._materials[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._materials)

    def __len__(self) -> int:
        return len(self._materials)

    def __hash__(self) -> int:
        return hash(frozenset(self.items()))

    def __repr__(self) -> str:
        return repr(self._materials)
