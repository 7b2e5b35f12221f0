"""The estimate of a mesh's error, and the strength of a fill, with no solver."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from springline.model.remeshing import SHRINKING
from springline.railway import bearing, convergence
from springline.scenario.schema import Material


def soil(friction, dilation=0, cohesion=10e3, density=1900):
    given = {"density": density, "young": "0.1 GPa", "poisson": 0.25, "cohesion": f"{cohesion} Pa"}
    return Material(**given, friction=friction, dilation=dilation)


@given(
    first_error=st.floats(0.01, 1.0),
    first_gain=st.floats(convergence.FIRST_GAIN, 6),
    gain=st.floats(convergence.GAIN, 4),
    rounds=st.integers(1, 4),
)
def test_a_load_less_its_error_is_never_above_the_one_that_it_converges_to(first_error, first_gain, gain, rounds):
    errors = [first_error, *(first_error / first_gain / gain**number for number in range(rounds))]
    loads = [100e3 * (1 + error) for error in errors]
    estimate = convergence.mesh_error(loads, rounds, 0.03)
    assert convergence.reduced_by_error(loads[-1], estimate) <= 100e3 * (1 + 1e-12)


def test_two_meshes_that_agree_by_chance_have_not_settled():
    for loads in ([100e3, 100e3], [130e3, 100e3, 100e3]):
        error = convergence.mesh_error(loads, len(loads) - 1, 0.03)
        assert not convergence.has_settled(loads[-1], error, 0.03)
    assert convergence.mesh_error([100e3], 0, 0.03) is None
    assert not convergence.has_settled(100e3, None, 0.03, enough=1.0)


def test_a_load_whose_error_goes_with_the_size_of_the_zones_is_not_overstated():
    """That is the rate of any mesh of constant strain, across a band of shear."""
    loads = [100e3 * (1 + 0.2 / SHRINKING**number) for number in range(1, 4)]
    assert convergence.reduced_by_error(loads[-1], convergence.mesh_error(loads, 3, 0.03)) <= 100e3 * (1 + 1e-12)


def test_a_rough_load_has_settled_only_if_there_is_strength_to_spare():
    assert convergence.has_settled(100e3, 0.1, 0.03, enough=50e3)
    assert not convergence.has_settled(100e3, 0.1, 0.03, enough=85e3)
    assert not convergence.has_settled(100e3, 0.3, 0.03, enough=1.0)


def test_davis_strength_with_no_dilation_has_the_sine_for_the_tangent():
    reduced = bearing.with_davis_strength(soil(30))
    assert math.tan(math.radians(reduced.friction)) == pytest.approx(0.5)
    assert (reduced.dilation, reduced.cohesion) == (reduced.friction, pytest.approx(10e3 * math.sqrt(3) / 2))


@given(friction=st.floats(1, 55), share=st.floats(0, 1))
def test_davis_strength_is_associated_and_never_the_higher(friction, share):
    reduced = bearing.with_davis_strength(soil(friction, share * friction))
    assert not bearing.dilates_less(reduced)
    assert reduced.friction <= friction * (1 + 1e-9) and reduced.cohesion <= 10e3 * (1 + 1e-9)


@pytest.mark.parametrize(
    ("friction", "of_cohesion", "of_surcharge"), [(0, 5.14, 1), (20, 14.83, 6.4), (30, 30.14, 18.4)]
)
def test_the_bearing_pressure_has_the_tabulated_factors(friction, of_cohesion, of_surcharge):
    pressure = bearing.bearing_pressure(soil(friction, friction), width=0, surcharge=5e3)
    assert pressure == pytest.approx(of_cohesion * 10e3 + of_surcharge * 5e3, rel=1e-3)
