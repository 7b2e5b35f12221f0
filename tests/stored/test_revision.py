"""Stored cases are reused by their revision, so no number may move unless the revision does."""

import pytest

import pin_numbers
from springline.scenario import shipped
from springline.scenario.identity import REVISION

ROUND_OFF = 0.001  # by which processors differ
ONE_BRACKET = 0.012  # round-off can decide whether a trial load stands


@pytest.mark.parametrize("name", shipped.names())
def test_a_shipped_scenario_gives_the_numbers_of_its_revision(name):
    pinned = pin_numbers.pinned()
    assert pinned["revision"] == REVISION and name in pinned["scenarios"], "Run python tools/pin_numbers.py."
    expected = {
        key: pytest.approx(value, rel=ONE_BRACKET if key.startswith("bracketed") else ROUND_OFF)
        for key, value in pinned["scenarios"][name].items()
    }
    assert pin_numbers.numbers_of(name) == expected, "Raise REVISION, and run python tools/pin_numbers.py."
