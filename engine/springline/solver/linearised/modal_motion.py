"""The readings of a reduced model's gauges under loads that change for a while, and then stay as they are."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from springline.model.geometry import Array
from springline.solver.linearised.reduced import ReducedModel

AT_ONCE = 256  # samples of free vibration that are made together, so that they stay in the processor's cache
DIED_AWAY = 1e-8  # the share of its amplitude when the loads stopped changing, below which a mode is dropped


@dataclass(frozen=True, eq=False)
class LoadHistory:
    """Evenly spaced samples of the loads on the surface, as they act on a reduced model."""

    reduced: ReducedModel
    static: Array  # (samples, readings) each gauge's static change since the first sample, in its own unit
    modal_changes: Array  # (samples, poles) the change of the loads since the sample before, times the participation

    @classmethod
    def of(cls, reduced: ReducedModel, loads: Array) -> Self:
        """Return the history of `loads` (samples, points) [N/m]. The model is in balance under the first sample."""
        return cls(
            reduced,
            static=((loads - loads[0]) @ reduced.static).astype(np.float32),
            modal_changes=np.diff(loads, axis=0, prepend=loads[:1]) @ reduced.participation,
        )

    def readings(self, count: int, interval: float | None) -> Array:
        """Return each gauge's change since the start, in a row of `count` samples that are an `interval` [s] apart.

        They are exact for loads that are linear between samples. With no interval, they are the static ones.
        """
        changing = min(len(self.static), count)
        readings = np.empty((self.static.shape[1], count), np.float32)
        readings[:, :changing] = self.static[:changing].T
        readings[:, changing:] = self.static[-1][:, None]
        if interval:
            forced = self._forced_motion(changing, interval)
            readings[:, :changing] += _read(self.reduced.shapes, forced)
            self._add_free_vibration(readings[:, changing:], forced[-1], interval)
        return readings

    def _forced_motion(self, count: int, interval: float) -> Array:
        """Return a row of the modes' complex amplitudes for each sample."""
        poles = self.reduced.poles
        decays = np.exp(poles * interval)
        motion = self.modal_changes[:count] * (np.expm1(poles * interval) / (poles**2 * interval))
        for before, after in pairwise(motion):
            after += decays * before
        return motion

    def _add_free_vibration(self, readings: Array, amplitudes: Array, interval: float) -> None:
        exponents = self.reduced.poles * interval
        decays = np.cumprod(np.tile(np.exp(exponents), (AT_ONCE, 1)), axis=0)
        decays[np.abs(decays.real) + np.abs(decays.imag) < DIED_AWAY] = 0  # tiny numbers are slow
        for first in range(0, readings.shape[1], AT_ONCE):
            alive = exponents.real * first > np.log(DIED_AWAY)
            shapes = self.reduced.shapes[alive] * (amplitudes[alive] * np.exp(exponents[alive] * first))[:, None]
            piece = readings[:, first : first + AT_ONCE]
            piece += _read(shapes, decays[: piece.shape[1], alive])


def _read(shapes: Array, motion: Array) -> Array:
    """Return the real part of `motion @ shapes`, in a row for each gauge. No work goes into the imaginary part."""
    by_gauge = np.ascontiguousarray(shapes.conj().T, np.complex64).view(np.float32)
    return by_gauge @ np.ascontiguousarray(motion, np.complex64).view(np.float32).T
