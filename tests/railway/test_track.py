"""A rail's shares of an axle."""

import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import springline
from builders import small_bridge
from springline.railway.traffic.track import STEEL, Rail
from springline.scenario.reader import parse_values

rails = st.builds(Rail, st.floats(500e-8, 6000e-8), st.floats(15e6, 500e6), st.floats(0.5, 0.8))


@given(rails, st.floats(0, 1))
def test_the_shares_keep_an_axles_force_and_moment_wherever_it_is(rail, along):
    distances = (np.arange(-20, 21) - along) * rail.pitch
    shares = rail.shares(distances)
    assert (shares.sum(), shares @ distances) == pytest.approx((1, 0), abs=1e-12)


@given(rails)
def test_a_strips_share_has_no_step_in_its_curvature(rail):
    """A step of any size would show as a spike in the third difference, which is otherwise that of a shear force."""
    step = 1e-3
    third = np.diff(rail.shares(np.arange(-12, 12, step)), 3) / step**3
    assert np.abs(third).max() < 0.6 * rail.seat_stiffness * rail.pitch / rail.spacing / (STEEL * rail.second_moment)


@given(rails, st.floats(0, 1))
def test_the_shares_are_those_of_a_beam_on_an_elastic_bed(rail, along):
    """Hetényi (1946)."""
    decay = (rail.seat_stiffness / rail.spacing / (4 * STEEL * rail.second_moment)) ** 0.25
    x = np.abs(np.arange(-20, 21) - along) * rail.pitch
    pressure = decay / 2 * np.exp(-decay * x) * (np.cos(decay * x) + np.sin(decay * x))
    assert rail.shares(x) / rail.pitch == pytest.approx(pressure, abs=0.005 * decay / 2)  # the spline's tail is cut


@pytest.mark.parametrize(("written", "cm4"), [("60e1", 3038), ("54 E1", 2338), ("1816 cm4", 1816), ("3,0e7 mm⁴", 3000)])
def test_a_rail_is_given_by_its_name_or_its_second_moment(written, cm4):
    assert small_bridge(track={"rail": written}).track.second_moment == pytest.approx(cm4 * 1e-8)


def test_a_rails_name_needs_no_quotes():
    assert small_bridge(track=tomllib.loads("rail = 54E1")).track.rail == "54E1"
    assert parse_values("60E1, 54e1,1816 cm4") == ["60E1", "54e1", "1816 cm4"]


@pytest.mark.parametrize(
    ("track", "message"),
    [
        ({"rail": "S49"}, "Use 60E1, 54E1 or"),
        ({"rail": "3038 mm4"}, "is not from 100"),
        ({"seat_stiffness": 44}, "no unit"),
    ],
)
def test_a_rail_that_is_not_understood_is_refused(track, message):
    with pytest.raises(springline.InputError, match=message):
        small_bridge(track=track)
