"""The deck's acceleration, as EN 1991-2 judges it (from secondary sources)."""

from collections.abc import Sequence

import numpy as np

from springline.model.geometry import Array
from springline.scenario.units import GRAVITY

LIMIT = 3.5  # [m/s²] under ballast
UNCERTAINTY = 0.06  # the most by which a peak has been seen to differ from that of plain stepping
SAMPLES_A_CYCLE = 5  # at the cut-off, at least: a quintic spline through them has its curvature to 1 %
# Up to the cut-off the filter keeps 99 %, and from 1.5 times it, under 1 %.
ORDER = 12
CORNER = 1.22  # times the cut-off


def cutoff_frequency(frequencies: Sequence[float]) -> float:
    """[Hz] the largest of 30 Hz, 1.5 times the first frequency, and the third."""
    return float(max(30.0, 1.5 * frequencies[0], frequencies[-1]))


def track_allowance(phi_double_dash: float, maintenance: str) -> float:
    """The factor for track defects, on a peak that was computed on perfect track."""
    return 1 + (phi_double_dash / 2 if maintenance == "careful" else phi_double_dash)


def filtered_peak(times: Array, displacements: Array, cutoff: float) -> float:
    """The largest acceleration [m/s²] of any column of `displacements` [m], counting frequencies up to `cutoff` [Hz].

    The filter has the gain of a Butterworth that is run forwards and backwards, so it shifts no peak and barely rings.
    """
    from scipy import fft, interpolate  # slow to import

    times, first = np.unique(times, return_index=True)
    if len(times) < 6:
        return 0.0
    # Finer than the samples, so that nothing folds back, and fine enough to hit each peak.
    rate = max(2 / float(np.median(np.diff(times))), 30 * cutoff)
    even = np.arange(times[0], times[-1], 1 / rate)
    # The record ends while the deck still moves. Cut off sharply, its fast vibration would look like a blow.
    fading = np.sin(np.pi / 2 * ((times[-1] - even) * cutoff).clip(0, 1)) ** 2
    size = fft.next_fast_len(len(even) + round(20 * rate / cutoff), real=True)  # with rest, so that nothing wraps round
    gain = 1 / (1 + (fft.rfftfreq(size, 1 / rate) / (CORNER * cutoff)) ** (2 * ORDER))
    peak = 0.0
    for column in displacements[first].T:
        acceleration = interpolate.make_interp_spline(times, column, k=5)(even, nu=2) * fading
        peak = max(peak, float(np.abs(fft.irfft(fft.rfft(acceleration, size) * gain, size)).max()))
    return peak


def is_excessive(acceleration: float) -> bool:
    """Of a peak [m/s²] that has its allowance for track defects."""
    return acceleration > LIMIT


def is_marginal(acceleration: float) -> bool:
    """Whether such a peak is within the limit by less than it is known."""
    return LIMIT / (1 + UNCERTAINTY) < acceleration <= LIMIT


def rattles(acceleration: float) -> bool:
    """Whether, at this peak [m/s²] on perfect track, parts of the bridge leave each other and land again."""
    return acceleration > GRAVITY
