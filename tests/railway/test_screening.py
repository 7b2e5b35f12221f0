"""The choice of speeds, against made-up responses whose peaks are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from springline.railway import screening

SPEEDS = screening.with_fine_steps([20.0, 120.0])
WITH_MORE = screening.extended_past_top(SPEEDS)
TOP = len(SPEEDS) - 1


def resonance(speeds, at, damping=0.04):
    """Of one oscillator."""
    ratio = np.asarray(speeds) / at
    return ratio**2 / np.hypot(1 - ratio**2, 2 * damping * ratio)


def screened(linear, real):
    tried = {}
    while places := screening.still_to_try([screening.Curve(linear, tried)], WITH_MORE, TOP)[0]:
        tried |= {place: real[place] for place in places}
    return tried


@given(st.floats(35, 128), st.floats(0.75, 1), st.floats(0.7, 1.5))
def test_a_peak_at_or_below_the_linear_one_is_found_in_few_tries(linear_peak, softening, height):
    real = height * resonance(SPEEDS, softening * linear_peak)
    tried = screened(resonance(WITH_MORE, linear_peak), real)
    assert max(tried.values()) == real.max()
    assert len(tried) <= len(SPEEDS) / 5


@given(st.floats(0.8, 1))
def test_a_lower_linear_peak_that_is_really_the_highest_is_found(share):
    linear = np.maximum(resonance(WITH_MORE, 100), share * resonance(WITH_MORE, 50))
    real = np.maximum(resonance(SPEEDS, 97), 1.2 * resonance(SPEEDS, 48))
    assert max(screened(linear, real).values()) == real.max()


@given(st.lists(st.floats(1, 150), min_size=1, max_size=6, unique=True))
def test_fine_speeds_keep_those_that_were_given(given_speeds):
    speeds = screening.with_fine_steps(sorted(given_speeds))
    assert set(given_speeds) <= set(speeds)
    assert np.diff(speeds).max(initial=0) <= 1 + 1e-6


def test_only_a_peak_that_is_stepped_over_is_named():
    tens = list(range(20, 121, 10))
    assert screening.missed_peaks(SPEEDS, resonance(SPEEDS, 70), tens) == []
    ((speed, ratio),) = screening.missed_peaks(SPEEDS, resonance(SPEEDS, 75), tens)
    assert (speed, ratio) == (75, pytest.approx(12.5 / resonance(80, 75)))
