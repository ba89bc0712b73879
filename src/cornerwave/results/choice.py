"""One link of a scene, chosen as a user names it."""

import math
from collections.abc import Sequence
from numbers import Integral

import numpy as np

from cornerwave.results.links import ReceiverNumbering
from cornerwave.scene import Receivers, Scene, SceneError, Transmitter
from cornerwave.scene.errors import shown, suggestion

ReceiverChoice = str | int | Sequence[float]


def chosen_receiver(scene: Scene, choice: ReceiverChoice | None, option: str = "receiver") -> int:
    """The number, counted across the sets, of the receiver given as SET:INDEX, nearest to X,Y, or by number.

    `option` is what the user knows the choice as. None will do if the scene has only one receiver.
    """
    if choice is None and len(scene.positions) > 1:
        raise SceneError(
            f"the scene has {len(scene.positions):,} receivers. Choose one as SET:INDEX, such as "
            f"{scene.receivers[0].name}:0, or as the nearest to X,Y.",
            (option,),
        )
    if choice is None:
        return 0
    place = (f"{option} {choice}",)
    if isinstance(choice, int | Integral):
        if not 0 <= int(choice) < len(scene.positions):
            raise SceneError(f"give a number from 0 to {len(scene.positions) - 1}.", place)
        return int(choice)
    if not (isinstance(choice, str) and ":" in choice):
        return int(np.hypot(*(scene.positions[:, :2] - _point(choice, place)).T).argmin())
    name, _, index = choice.rpartition(":")
    names = [receivers.name for receivers in scene.receivers]
    if name not in names:
        raise SceneError(f"no receivers are named {name!r}. The sets: {', '.join(names)}.", place)
    rows = ReceiverNumbering(scene).span(names.index(name))
    if not (index.isdecimal() and len(index) < 20 and int(index) < rows.stop - rows.start):
        raise SceneError(f"give an index from 0 to {rows.stop - rows.start - 1}.", place)
    return rows.start + int(index)


def _point(choice: str | Sequence[float], place: tuple[str]) -> tuple[float, float]:
    try:
        x, y = map(float, choice.split(",") if isinstance(choice, str) else choice)
    except (TypeError, ValueError):
        x = y = math.nan
    if not math.isfinite(x + y):
        raise SceneError("give SET:INDEX, such as drive:40, or X,Y, such as 100,-50.", place)
    return x, y


def chosen_transmitter(scene: Scene, name: str) -> Transmitter:
    by_name = {transmitter.name: transmitter for transmitter in scene.transmitters}
    if name not in by_name:
        raise SceneError(f"no transmitter is named {shown(name)}. {suggestion(str(name), by_name)}")
    return by_name[name]


def receiver_label(scene: Scene, receiver: int) -> tuple[str, int]:
    """The name of a receiver's set, and its index there."""
    (set_number,), (index,) = ReceiverNumbering(scene).locate(np.array([receiver]))
    return scene.receivers[set_number].name, int(index)


def with_one_receiver(scene: Scene, receiver: int, transmitters: Sequence[Transmitter]) -> Scene:
    """The scene cut down to a few links, whose results do not depend on the others."""
    (set_number,), _ = ReceiverNumbering(scene).locate(np.array([receiver]))
    receivers = scene.receivers[set_number]
    # Only what was given: a dipole with no azimuth of its own follows the transmitter's.
    given = {"antenna", "polarization", "azimuth", "downtilt"} & receivers.model_fields_set
    antenna = {key: getattr(receivers, key) for key in given}
    alone = Receivers(name=receivers.name, points=scene.positions[[receiver]], **antenna)
    return scene.replace(receivers=(alone,)).with_transmitters(transmitters)
