"""The base of all scene objects: immutable, checked when built, and raising only SceneError."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError, field_serializer

from cornerwave.scene.errors import SceneError, shown, suggestion


def optional(read: Callable[[Any], Any]) -> PlainValidator:
    return PlainValidator(lambda value: None if value is None else read(value))


class SceneModel(BaseModel):
    """An object whose keyword arguments are the keys of a table in the scene file."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    # Advice for keys that people try, where the nearest spelling would not help them.
    key_advice: ClassVar[dict[str, str]] = {}

    def __init__(self, /, *positional: Any, **keys: Any) -> None:
        if positional:
            raise SceneError(
                f"{type(self).__name__} takes keyword arguments only: {', '.join(self._keys())}."
            )
        self._read(keys)
        self._check()

    @classmethod
    def coerce(cls, value: Any) -> Self:
        """The object itself, or one built from a table of its keys."""
        if isinstance(value, cls):
            return value
        if isinstance(value, dict) and all(isinstance(key, str) for key in value):
            return cls(**value)
        raise SceneError(
            f"expected a table with the keys of a {cls.__name__} "
            f"({', '.join(cls._keys())}), got {shown(value)}."
        )

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some keys changed."""
        return type(self)(**{**self._given(), **changes})

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        # pydantic's own would skip the checks and keep stale cached arrays.
        return self.replace(**(update or {}))

    @field_serializer("*", check_fields=False)
    def _dump(self, value: Any) -> Any:
        # Left to itself, model_dump warns about every field that has a plain validator.
        return dict(value) if isinstance(value, Mapping) else value

    def _check(self) -> None:
        """Refuse combinations of keys that are each valid alone."""

    @classmethod
    def _keys(cls) -> list[str]:
        return [key for key, field in cls.model_fields.items() if not field.exclude]

    def _given(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in self.model_fields_set}

    def _read(self, keys: dict[str, Any]) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as failure:
            raise self._explain(failure) from None

    @classmethod
    def _explain(cls, failure: ValidationError) -> SceneError:
        # A misspelt key also shows up as a missing one, and the spelling is the cause.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        place = error["loc"]
        if error["type"] == "extra_forbidden":
            key = str(place[0])
            advice = cls.key_advice.get(key) or suggestion(key, cls._keys())
            return SceneError(f"unknown key {shown(key)}. {advice}", place)
        if error["type"] == "missing":
            advice = cls.key_advice.get(str(place[0]), "Add it.")
            return SceneError(f"this key is required. {advice}", place)
        inner = error.get("ctx", {}).get("error")
        if isinstance(inner, SceneError):
            return SceneError(inner.cause, (*place, *inner.place))
        return SceneError(f"{error['msg']}, got {shown(error['input'])}.", place)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            _same(getattr(self, key), getattr(other, key)) for key in self._keys()
        )

    def __hash__(self) -> int:
        values = (getattr(self, key) for key in self._keys())
        return hash(tuple(v.shape if isinstance(v, np.ndarray) else v for v in values))

    def __setattr__(self, key: str, value: Any) -> None:
        raise AttributeError(
            f"a {type(self).__name__} is immutable. Use .replace({key}=...) for a changed copy."
        )

    def __getstate__(self) -> dict[Any, Any]:
        # Cached arrays are large and quick to rebuild, so they do not travel.
        fields = {key: getattr(self, key) for key in type(self).model_fields}
        return {**super().__getstate__(), "__dict__": fields}

    def __setstate__(self, state: dict[Any, Any]) -> None:
        super().__setstate__(state)
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        return self


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return first is second or np.array_equal(first, second, equal_nan=True)
    return first is second or bool(first == second)
