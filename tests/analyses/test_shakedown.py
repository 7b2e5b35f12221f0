import numpy as np
import pytest

import springline
from builders import small_bridge


def test_the_three_regimes(tmp_path):
    result = springline.shakedown(small_bridge(), [20e3, 165e3, 300e3], passes=8, backend="cpu", out=tmp_path)
    light, heavy, crushing = result.cases
    assert [case.verdict for case in result.cases] == ["shakedown", "ratcheting", "collapsed"]
    assert result.shakedown_limit == (20e3, 165e3)
    assert "assessment capacity is 20 kN/m" in result.answer()[-1]
    assert len(light.residual_increments) == 8
    assert light.residual_increments[-1] < 0.1 * light.residual_increments[0]
    assert np.all(np.diff(heavy.residual_displacements[1:]) > 0)
    assert np.all(heavy.plastic_work > 0)
    assert crushing.collapsed_on == 1
    assert len(list(tmp_path.glob("frames/*residual*/blocks.pvd"))) == 3


def test_a_load_that_cannot_stand_on_the_bridge_does_not_glide_across_it():
    for crossing in ("steps", "glide"):
        scenario = small_bridge(**{"statics.crossing": crossing})
        (repeated,) = springline.shakedown(scenario, [230e3], passes=3, backend="cpu").cases
        assert (repeated.verdict, repeated.collapsed_on) == ("collapsed", 1)
    swept = springline.sweep(small_bridge(), [120], [230e3], passes=1, frames="none", backend="cpu")
    assert swept.cases[0].static_peak_radial is None
    assert any("collapses the bridge even quasi-statically" in warning for warning in swept.warnings)


def test_not_converging_is_not_crossing():
    result = springline.shakedown(small_bridge(**{"statics.most_cycles": 1000}), [230e3], passes=3, backend="cpu")
    assert result.cases[0].verdict in ("collapsed", "undecided")
    assert result.shakedown_limit[0] is None


def test_too_few_passes_are_undecided_and_a_fill_that_goes_on_yielding_gets_a_warning():
    result = springline.shakedown(small_bridge(), [110e3], passes=4, backend="cpu")
    assert (result.cases[0].verdict, result.shakedown_limit) == ("undecided", (None, None))
    assert any("too few to decide" in warning for warning in result.warnings)
    assert any("not shakedown in the strict sense" in warning for warning in result.warnings)


def test_by_default_passes_go_on_until_there_is_a_verdict():
    (ten,) = springline.shakedown(small_bridge(), [70e3], passes=10, backend="cpu").cases
    (default,) = springline.shakedown(small_bridge(), [70e3], backend="cpu").cases
    assert ten.verdict == "undecided" != default.verdict
    assert 10 < len(default.peak_radial) < 60
    assert default.peak_radial[:10] == pytest.approx(ten.peak_radial)


def test_both_ways_under_a_train():
    result = springline.shakedown(
        small_bridge(), "15 kN/m", passes=4, both_ways=True, train="LM71", width=4, backend="cpu"
    )
    there, back = result.cases[0].histories[:2]
    assert there.position[[0, -1]] == pytest.approx(
        [-1.4, 2.4], abs=0.02
    )  # the middle axles, 2.4 m from the outer ones
    assert back.position[[0, -1]] == pytest.approx([2.4, -1.4], abs=0.02)
    assert result.cases[0].verdict == "undecided"  # twice each way is too few
    assert springline.shakedown(small_bridge(), both_ways=True, backend="cpu").cases[0].verdict == "shakedown"
