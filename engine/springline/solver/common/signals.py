"""Loads that follow a record in time."""

from dataclasses import dataclass

import numpy as np

from springline.model.geometry import Array


@dataclass(frozen=True)
class Signal:
    """Nodal forces [N] times a factor that is given at some times [s], linear in between and 0 outside.

    A time that is given twice makes a jump.
    """

    pattern: Array
    times: Array
    factors: Array

    def means_between(self, bounds: Array) -> Array:
        """Return the factor's mean from each of some rising times [s] to the next, or 0 where the two are the same."""
        times, factors, lengths = self.times, self.factors, np.diff(self.times)
        areas = np.append(0, np.cumsum(lengths * (factors[:-1] + factors[1:]) / 2))
        within = bounds.clip(times[0], times[-1])
        row = (np.searchsorted(times, within, side="right") - 1).clip(0, len(lengths) - 1)
        since, slope = within - times[row], np.diff(factors)[row] / np.where(lengths[row] > 0, lengths[row], np.inf)
        impulses = np.diff(areas[row] + since * (factors[row] + slope * since / 2))
        return impulses / np.where(np.diff(bounds) > 0, np.diff(bounds), np.inf)
