"""What simple laws predict at the measured points, with the scene's own antennas."""

from typing import Any, NamedTuple

import numpy as np

from cornerwave.physics.empirical import free_space_loss_db, log_distance_loss_db, p1411_loss_db
from cornerwave.results.links import Status
from cornerwave.results.result import simulate
from cornerwave.scene import Ground, Scene, Tracing
from cornerwave.scene.values import FloatArray
from cornerwave.studies.comparison_errors import fitted_line
from cornerwave.studies.survey import Points, Survey

_USUAL_GROUND = Ground(material="average-ground")


class Baseline(NamedTuple):
    title: str
    loss_db: FloatArray  # at each point; NaN where the law says nothing
    details: dict[str, Any]


def baselines_of(points: Points, threads: int | None) -> dict[str, Baseline]:
    survey = points.survey
    free_space = _in_the_open(survey, None, threads)
    two_ray = _in_the_open(survey, survey.scene.ground or _USUAL_GROUND, threads)
    return {
        "free_space": Baseline("free space", points.average_db(free_space), {}),
        "two_ray": Baseline("two-ray", points.average_db(two_ray), {}),
        "log_distance": _log_distance(points),
        "itu_p1411": _p1411(points, free_space),
    }


def _in_the_open(survey: Survey, ground: Ground | None, threads: int | None) -> FloatArray:
    """The coherent loss of each row with nothing in the scene but its antennas and, perhaps, flat ground."""
    scene = survey.scene
    if ground and min(scene.positions[:, 2].min(), *(each.position[2] for each in scene.transmitters)) < 0:
        return np.full(len(survey.receiver), np.nan)
    bare = Scene(
        frequency=scene.frequency,
        ground=ground and ground.replace(material=scene.material(ground.material)),
        transmitters=scene.transmitters,
        receivers=scene.receivers,
        tracing=Tracing(reflections=0, diffractions=0, transmissions=0, rooftop=False),
    )
    return survey.at_rows(simulate(bare, threads), "loss_db")


def _log_distance(points: Points) -> Baseline:
    """A law for each transmitter, fitted to the very points that it is judged on."""
    loss_db, fits = np.full(len(points), np.nan), {}
    for number, transmitter in enumerate(points.survey.scene.transmitters):
        own = points.transmitter == number
        if line := fitted_line(10 * np.log10(points.distance[own]), points.measured_db[own]):
            loss_db[own] = log_distance_loss_db(points.distance[own], *line)
            fits[transmitter.name] = {"loss_at_1m_db": line[0], "exponent": line[1]}
    return Baseline("log-distance, fitted", loss_db, {"fits": fits})


def _p1411(points: Points, free_space_db: FloatArray) -> Baseline:
    survey, scene = points.survey, points.survey.scene
    roofs = np.median([building.height for building in scene.buildings] or [np.inf])
    above = {each.name: bool(each.position[2] > roofs) for each in scene.transmitters}
    loss_db, covered = np.empty(len(free_space_db)), np.empty(len(free_space_db), bool)
    isotropic_db = np.empty(len(free_space_db))
    for rows, hertz, above_roofs in zip(
        survey.rows_by_transmitter, scene.frequencies, above.values(), strict=True
    ):
        in_sight = points.row_status[rows] == Status.LOS
        loss_db[rows], covered[rows] = p1411_loss_db(survey.distance[rows], hertz, in_sight, above_roofs)
        isotropic_db[rows] = free_space_loss_db(survey.distance[rows], hertz)
    antenna_gain_db = isotropic_db - free_space_db
    details = {"points_in_range": int((points.mean(covered) == 1).sum()), "above_roofs": above}
    return Baseline("ITU-R P.1411", points.average_db(loss_db - antenna_gain_db), details)
