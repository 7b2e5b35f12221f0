import pytest

from verification.closed_forms import PROBLEMS, hole


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem.__name__)
def test_closed_form(problem):
    rows = problem(quick=True)
    assert rows
    assert [row for row in rows if not abs(row.error) <= row.tolerance] == []


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="flow so far from associated probably forms shear bands")
def test_a_hole_in_rock_with_no_dilation_on_a_finer_mesh():
    wall, _ = hole(quick=True, facets=40, dilations=[0])
    assert abs(wall.error) <= wall.tolerance
