"""Where measured rows are in the scene's metres, and which of them are in no usable place."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from cornerwave.formats.geographic import REACH, look_swapped, separation
from cornerwave.formats.measurement_columns import Column
from cornerwave.formats.measurement_links import Indices, height_of
from cornerwave.formats.measurement_options import Ledger, MeasurementOptions
from cornerwave.formats.tables import Table
from cornerwave.formats.units import DEGREES, METRES
from cornerwave.scene import Scene, SceneError, SceneWarning
from cornerwave.scene.errors import shown
from cornerwave.scene.placement import FAR, TOO_FAR
from cornerwave.scene.values import TOUCHING, FloatArray

_ROUTE_SLACK = 0.01  # metres by which a rounded distance may pass the route's end


class Places:
    """Reads the position columns of one table. `sets` is the scene's set of receivers for each row."""

    def __init__(self, table: Table, scene: Scene, sets: Indices, ledger: Ledger) -> None:
        self._table, self._scene, self._sets, self._ledger = table, scene, sets, ledger
        self.along: FloatArray | None = None

    def plan(self, columns: Sequence[Column], numbers: Mapping[str, FloatArray]) -> FloatArray:
        """(n, 2) metres."""
        given = np.column_stack([numbers[column.role] * self._scale(column) for column in columns])
        self._ledger.leave_out(np.isnan(given.max(axis=1)), "no_position")
        headings = " and ".join(column.heading for column in columns)
        if columns[0].role == "distance":
            self._ledger.notes.append(f"position: {headings} as the distance along the receivers' route")
            return self._on_routes(given[:, 0])
        self._ledger.notes.append(f"position: {headings} as {columns[0].role} and {columns[1].role}")
        is_geographic = columns[0].role == "latitude"
        if not is_geographic:
            self._refuse_degrees(given[self._ledger.kept])
        plan = self._projected(given) if is_geographic else given
        self._leave_out_strays(plan, given, is_geographic)
        return plan

    def heights(
        self, column: Column | None, numbers: Mapping[str, FloatArray], height: float | None
    ) -> FloatArray:
        if height is not None:
            self._ledger.notes.append(f"height: {height:g} m")
            return np.full(len(self._sets), float(height))
        if column:
            self._ledger.notes.append(f"height: {column.heading}, above the ground")
            self._ledger.leave_out(np.isnan(numbers["z"]), "no_position")
            self._ledger.leave_out(np.abs(numbers["z"]) * self._scale(column) > TOO_FAR, "outside")
            return numbers["z"] * self._scale(column)
        heights = np.array([height_of(receivers) for receivers in self._scene.receivers])[self._sets]
        listed = ", ".join(f"{height:g}" for height in np.unique(heights))
        self._ledger.notes.append(f"height: {listed} m, as the receivers'")
        return heights

    def _scale(self, column: Column) -> float:
        is_angle = column.role in ("latitude", "longitude")
        if column.unit not in (DEGREES if is_angle else METRES):
            remedy = "Use decimal degrees." if is_angle else "Use m, km, cm, mm or ft."
            raise self._table.header_error(
                f"unknown unit {shown(column.unit)} in column {column.heading}. {remedy}"
            )
        return 1.0 if is_angle else METRES[column.unit]

    def _on_routes(self, along: FloatArray) -> FloatArray:
        self.along = along
        plan = np.zeros((len(along), 2))
        for number in np.unique(self._sets):
            route, own = shapely.LineString(self._scene.receivers[number].route), self._sets == number
            self._ledger.leave_out(own & ((along < 0) | (along > route.length + _ROUTE_SLACK)), "off_route")
            own &= self._ledger.kept
            plan[own] = shapely.get_coordinates(shapely.line_interpolate_point(route, along[own]))
        return plan

    def _projected(self, degrees: FloatArray) -> FloatArray:
        """Infinite for a place that the scene's projection does not reach."""
        origin = self._scene.origin
        if origin is None:
            raise self._table.header_error(
                "the positions are latitudes and longitudes, but the scene does not say where it is. "
                "Add origin = { latitude = ..., longitude = ... } above its first [table].",
            )
        latitude, longitude = degrees.T
        self._ledger.leave_out((latitude == 0) & (longitude == 0), "no_position")  # a phone without a fix
        near = separation(latitude, longitude, origin.latitude, origin.longitude) <= REACH
        near &= (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
        plan = np.full(degrees.shape, np.inf)
        plan[near] = np.column_stack(origin.projection.to_local(latitude[near], longitude[near]))
        return plan

    def _refuse_degrees(self, plan: FloatArray) -> None:
        """Degrees under the headings x and y would pass for a huddle of points near the origin."""
        origin = self._scene.origin
        if origin is None or len(plan) < 2 or not 0 < np.ptp(plan, axis=0).max() < 0.2:
            return
        for roles in (("longitude", "latitude"), ("latitude", "longitude")):
            if np.abs(plan - [getattr(origin, role) for role in roles]).max() < 0.2:
                remedy = f"Give --column {roles[0]}=x --column {roles[1]}=y."
                raise self._table.header_error(f"x and y look like degrees, not metres. {remedy}")

    def _leave_out_strays(self, plan: FloatArray, given: FloatArray, is_geographic: bool) -> None:
        low, high = _bounds(self._scene)
        margin = FAR if self._scene.buildings else TOO_FAR
        beyond = np.hypot(*np.maximum(np.maximum(low - plan, plan - high), 0).T)
        strays = self._ledger.kept & (beyond > margin)
        if not strays.any():
            return
        row = int(np.flatnonzero(strays)[beyond[strays].argmin()])
        distance = f"{beyond[row] / 1000:,.1f}" if np.isfinite(beyond[row]) else f"over {REACH / 1000:g}"
        where = (
            f"far outside the scene, which spans x {low[0]:.0f} to {high[0]:.0f} and y {low[1]:.0f} to "
            f"{high[1]:.0f} m. The nearest, ({given[row, 0]:.10g}, {given[row, 1]:.10g}) on line "
            f"{self._table.lines[row]}, is {distance} km away."
        )
        if (strays == self._ledger.kept).all():
            advice = self._advice(given[row], is_geographic)
            raise SceneError(
                f"there are no usable rows: the points are {where} {advice}", file=self._table.path
            )
        left_out = f"{strays.sum():,} of the points are left out as" if strays.sum() > 1 else "a point is"
        warnings.warn(f"{self._table.path}: {left_out} {where}", SceneWarning, stacklevel=2)
        self._ledger.leave_out(strays, "outside")

    def _advice(self, given: FloatArray, is_geographic: bool) -> str:
        origin = self._scene.origin
        if not (is_geographic and origin):
            return "x and y must be the scene's own metres; for another grid, give latitude and longitude."
        if look_swapped(given[0], given[1], origin):
            return "Latitude and longitude look swapped: exchange the headings."
        return (
            f"The scene's origin is at latitude {origin.latitude:g}, longitude {origin.longitude:g}. "
            "Check that, and that the table has decimal degrees, negative to the south and west."
        )


def _bounds(scene: Scene) -> tuple[FloatArray, FloatArray]:
    """The south-west and north-east corners of all that the scene holds."""
    parts = [scene.positions.min(axis=0)[:2], scene.positions.max(axis=0)[:2]]
    parts += [transmitter.position[:2] for transmitter in scene.transmitters]
    parts += [wall.line for wall in scene.walls]
    if scene.terrain:
        parts.append(np.reshape(scene.terrain.bounds, (2, 2)))
    if scene.buildings:
        parts.append(shapely.total_bounds(scene.footprints).reshape(2, 2))
    corners = np.vstack(parts)
    return corners.min(axis=0), corners.max(axis=0)


def leave_out_unfit(
    positions: FloatArray, transmitter: Indices, scene: Scene, options: MeasurementOptions, ledger: Ledger
) -> None:
    """Rows beyond the range asked for, and those where a scene can have no receiver."""
    masts = np.array([each.position for each in scene.transmitters])
    if options.max_distance is not None:
        ledger.leave_out(np.hypot(*(positions - masts[transmitter]).T[:2]) > options.max_distance, "too_far")
    if scene.terrain:
        x, y, _ = np.where(ledger.kept, positions.T, 0)
        ledger.leave_out(~scene.terrain.has_height(x, y), "off_terrain")
    if scene.ground or scene.terrain or scene.buildings or scene.walls:
        ledger.leave_out(positions[:, 2] < 0, "below_ground")
    for mast in np.unique(masts, axis=0):
        ledger.leave_out((np.abs(positions - mast) <= TOUCHING).all(axis=1), "at_transmitter")
