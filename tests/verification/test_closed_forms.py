import pytest

from verification.closed_forms import PROBLEMS


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem.__name__)
def test_closed_form(problem):
    rows = problem(quick=True)
    assert rows
    assert [row for row in rows if not abs(row.error) <= row.tolerance] == []
