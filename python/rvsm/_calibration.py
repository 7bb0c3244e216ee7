"""A correction that makes a map's class probabilities mean what they say."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rvsm._record import Record


@dataclasses.dataclass(frozen=True)
class Calibration:
    """Three steps, in this order. The default changes nothing.

    confusion: for each of the first classes, a row with what is there when the map says that class.
    temperature: probabilities are raised to the power 1 / this.
    doubt: this share is then spread evenly over all classes.
    """

    confusion: Sequence[Sequence[float]] = ()
    temperature: float = 1
    doubt: float = 0

    def _arguments(self) -> dict[str, Any]:
        return vars(self) | {"confusion": np.ravel(self.confusion).tolist()}


class CalibrationFit(Record):
    """A calibration, with fractions for the `points` that it was fitted on.

    error_before, error_after: the expected gap between confidence and accuracy.
    miou_gain: of a confusion matrix, by cross-validation. One is kept only if that is clear.
    """

    calibration: Calibration
    points: int
    accuracy: float
    error_before: float
    error_after: float
    miou_gain: float


def calibration_from(raw: dict[str, Any]) -> Calibration:
    side = math.isqrt(len(raw["confusion"]))
    rows = np.reshape(raw["confusion"], (side, side)).tolist()
    return Calibration(tuple(map(tuple, rows)), raw["temperature"], raw["doubt"])
