"""What planning returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cornerwave.results import csv_cells
from cornerwave.results.result import Result
from cornerwave.scene import Scene
from cornerwave.scene.values import FloatArray
from cornerwave.studies.network import Network
from cornerwave.studies.planning.candidates import Sites
from cornerwave.studies.planning.cover import ROUNDING


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What `plan` returns. `scene` is the answer, and `result` and `network` come from running all of it."""

    result: Result
    network: Network
    summary: dict[str, Any]  # the "plan" of plan.json
    _sites: Sites
    _alone: FloatArray  # the share that each candidate covered when it was screened

    @property
    def scene(self) -> Scene:
        return self.result.scene

    @property
    def chosen(self) -> list[str]:
        """The names of the new sites."""
        return list(self.summary["chosen"])

    @property
    def coverage(self) -> float:
        return self.network.coverage

    @property
    def met(self) -> bool:
        """False if a coverage target was out of reach. The plan then covers what can be."""
        return bool(self.coverage >= (self.summary["target"] or 0) - ROUNDING)

    @property
    def gap(self) -> float:
        """The solver's optimality gap on the cells that were screened; 0 is a proven optimum."""
        return float(self.summary["solver"]["gap"])

    def __repr__(self) -> str:
        return f"<Plan: {len(self.chosen)} of {len(self._alone)} candidates, {self.coverage:.1%} covered>"


def candidates_csv(plan: Plan) -> Iterator[bytes]:
    """Every candidate as it was screened. The file can be edited and given as the next plan's candidates."""
    candidates, chosen = plan._sites.candidates, set(plan.chosen)
    numbers = np.array([(*each.position, each.azimuth, each.downtilt) for each in candidates])
    yield csv_cells.header(["name", "x", "y", "z", "azimuth", "downtilt", "covered_share", "chosen"])
    yield csv_cells.lines(
        [
            csv_cells.text(each.name for each in candidates),
            *(csv_cells.decimals(column, 6) for column in (*numbers.T, plan._alone)),
            csv_cells.integers(np.array([each.name in chosen for each in candidates], int)),
        ]
    )
