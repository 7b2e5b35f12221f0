"""The deck's acceleration, as EN 1991-2 judges it (from secondary sources)."""

from collections.abc import Sequence

import numpy as np

from springline.model.geometry import Array
from springline.scenario.units import GRAVITY

LIMIT = 3.5  # [m/s²] under ballast
UNCERTAINTY = 0.06  # the most by which a peak has been seen to differ from that of plain stepping, as a share of it
SAMPLES_PER_CYCLE = 5  # at least, at the cut-off: a quintic spline through them gives the curvature to 1 %
# Up to the cut-off the filter keeps 99 %, and from 1.5 times it, under 1 %.
ORDER = 12
CORNER = 1.22  # times the cut-off


def cutoff_frequency(frequencies: Sequence[float]) -> float:
    """Return the filter's cut-off [Hz]: the largest of 30 Hz, 1.5 times the first bending frequency, and the third."""
    return float(max(30.0, 1.5 * frequencies[0], frequencies[-1]))


def track_allowance(phi_double_dash: float, maintenance: str) -> float:
    """Return the factor for track defects, to apply to a peak that was computed on perfect track."""
    return 1 + (phi_double_dash / 2 if maintenance == "careful" else phi_double_dash)


def filtered_peak(times: Array, displacements: Array, cutoff: float) -> float:
    """The largest acceleration [m/s²] of any column of `displacements` [m], up to a `cutoff` frequency [Hz]."""
    from scipy import interpolate  # slow to import

    times, first = np.unique(times, return_index=True)
    if len(times) < 6:
        return 0.0
    # Finer than the samples, so that nothing aliases, and fine enough to hit each peak.
    rate = max(2 / float(np.median(np.diff(times))), 30 * cutoff)
    even = np.arange(times[0], times[-1], 1 / rate)
    splines = (interpolate.make_interp_spline(times, column, k=5) for column in displacements[first].T)
    return max(_peak_below(spline(even, nu=2), rate, cutoff) for spline in splines)


def peak_of_even_samples(displacements: Array, rate: float, cutoff: float) -> float:
    """Return the largest acceleration [m/s²] of any column of evenly sampled `displacements` [m], up to `cutoff` [Hz].

    The rows are taken `rate` times a second, and a dozen times or more in a cycle at the cut-off.
    """
    return _peak_below(np.diff(np.ascontiguousarray(displacements.T), 2) * rate**2, rate, cutoff, differenced=True)


def _peak_below(accelerations: Array, rate: float, cutoff: float, differenced: bool = False) -> float:
    """Return the largest magnitude [m/s²] of the accelerations after a low-pass filter at `cutoff` [Hz].

    Time runs along the last axis. If they are `differenced`, the amplitude that second differences lose is restored.
    The filter has the gain of a Butterworth that is run forwards and backwards, so it shifts no peak and barely rings.
    """
    from scipy import fft

    count = accelerations.shape[-1]
    # The record ends while the deck still moves. Cut off sharply, its fast vibration would look like a blow.
    taper = np.sin(np.pi / 2 * (np.arange(count, 0, -1) / rate * cutoff).clip(0, 1)) ** 2
    size = fft.next_fast_len(count + round(20 * rate / cutoff), real=True)  # padded, so that nothing wraps round
    frequencies = fft.rfftfreq(size, 1 / rate)
    gain = 1 / (1 + (frequencies / (CORNER * cutoff)) ** (2 * ORDER))
    if differenced:
        gain /= np.sinc(frequencies / rate) ** 2
    spectrum = fft.rfft(accelerations * taper.astype(accelerations.dtype), size)
    return float(np.abs(fft.irfft(spectrum * gain.astype(accelerations.dtype), size)).max())


def is_excessive(acceleration: float) -> bool:
    """Whether a peak [m/s²], which includes its allowance for track defects, is over the limit."""
    return acceleration > LIMIT


def is_marginal(acceleration: float) -> bool:
    """Whether a peak [m/s²], with its allowance for track defects, is under the limit by less than its uncertainty."""
    return LIMIT / (1 + UNCERTAINTY) < acceleration <= LIMIT


def rattles(acceleration: float) -> bool:
    """Whether, at this peak [m/s²] on perfect track, parts of the bridge leave each other and land again."""
    return acceleration > GRAVITY
