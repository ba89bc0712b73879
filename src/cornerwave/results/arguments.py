"""Checks shared by the functions that start the engine."""

from numbers import Integral

from cornerwave.scene import Scene


def check_arguments(scene: object, threads: object) -> None:
    if not isinstance(scene, Scene):
        raise TypeError(f"expected a Scene, not {type(scene).__name__}; read a file with load_scene(path)")
    if threads is not None and not (isinstance(threads, Integral) and int(threads) >= 1):
        raise ValueError(f"threads must be a whole number from 1 up, or None for every core, not {threads!r}")
