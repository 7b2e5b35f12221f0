"""Arches whose blocks turn far, as their supports spread, and joints that shear between graded rows."""

import pytest

import springline


def spread_semicircle(size, share, through):
    span = {"shape": "semicircular", "span": 0.45 * size, "thickness": 0.056 * size, "voussoirs": 16}
    return {
        "spans": [span | {"material": "stone"}],
        "materials": {"stone": {"density": 2400, "young": "20 GPa", "poisson": 0.2}},
        "joints": {"masonry": {"friction": 36}},
        "mesh": {"through": through, "along": 2},
        "defects": [{"kind": "movement", "support": "right support", "by": [share * span["span"], 0]}],
    }


@pytest.mark.parametrize(("size", "through"), [(0.5, 2), (1, 2), (1, 4), (10, 2)])
def test_a_semicircle_of_any_size_falls_when_its_span_has_grown_as_far_as_theory_says(size, through):
    """As rigid blocks, it falls when its span has grown by 15.8 %."""
    assert springline.modes(spread_semicircle(size, 0.15, through), 1, backend="cpu").modes
    with pytest.raises(springline.InputError, match=r"falls before any load comes, with \d hinges"):
        springline.modes(spread_semicircle(size, 0.2, through), 1, backend="cpu")


def test_separated_rings_that_slide_on_each_other_gain_no_energy():
    scenario = springline.load("two-ring", {"mesh": {"through": 6, "along": 4, "fill_near": 0.15, "fill_far": 0.5}})
    (case,) = springline.sweep(scenario, [50], [125e3], passes=1, frames="none", backend="cpu").cases
    assert (case.status, case.step_share) == ("crossed", 1)
    assert case.energy_error < 0.005
