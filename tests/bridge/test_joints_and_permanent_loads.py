"""Joints of their own, the overall modulus, permanent loads and the loading plate."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import springline
from builders import G, assembly, bare_arch, block, box, floor, small_bridge, static
from springline.bridge.build import build
from springline.bridge.permanent import Strip, on_points
from springline.railway.traffic.trains import trains_of


def limit_load(scenario, at=0.25):
    return springline.capacity(scenario, at, method="limit").cases[0]


def test_a_pair_of_blocks_has_its_own_friction():
    blocks = [floor(), block("usual", box(0, 0, 0.5, 0.1)), block("greased", box(2, 0, 0.5, 0.1))]
    angle = np.radians(20)
    stages = [static(), {"kind": "dynamic", "duration": 0.3, "gravity": [G * np.sin(angle), -G * np.cos(angle)]}]
    scenario = springline.load(
        assembly(blocks, stages), {"joints.own": [{"between": ["Greased", "floor"], "friction": 5}]}
    )
    moved = springline.run(scenario, backend="cpu").stages[1].blocks
    slide = G * (np.sin(angle) - np.cos(angle) * np.tan(np.radians(5))) * 0.3**2 / 2
    assert moved["greased"].displacement[0] == pytest.approx(slide, rel=0.01)
    assert abs(moved["usual"].displacement[0]) < 1e-5


def test_own_joints_everywhere_are_the_usual_law():
    weak = {"friction": 25, "crushing": "0.5 MPa"}
    own = bare_arch(**{"joints.own": [{"joints": list(range(9))} | weak]})
    usual = bare_arch(**{f"joints.masonry.{key}": value for key, value in weak.items()})
    assert limit_load(own).collapse_load == pytest.approx(limit_load(usual).collapse_load, rel=1e-9)
    assert limit_load(own).collapse_load < 0.95 * limit_load(bare_arch()).collapse_load


def test_one_slippery_joint_slides_by_every_method_that_has_joints():
    scenario = bare_arch(**{"joints.own": [{"joints": [3], "friction": 10}]})
    for case in springline.capacity(scenario, 0.25, method="limit,explicit", backend="cpu").cases:
        assert case.sliding_joints == [3]


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"joints": [99], "friction": 20}, "must be from 0 to 8"),
        ({"between": ["voussoir 1", "nobody"], "friction": 20}, "no block, layer or role"),
        ({"joints": [1]}, "changes nothing"),
        ({"joints": [1], "residual_friction": 50}, "residual strength above its peak"),
    ],
)
def test_an_own_joint_that_makes_no_sense_is_refused(own, message):
    with pytest.raises(springline.InputError, match=message):
        build(bare_arch(**{"joints.own": [own]}))


def test_an_overall_modulus_gives_the_frequency_of_a_ring_with_rigid_joints():
    mortared = {"joints.masonry.tension": "1 MPa", "joints.masonry.cohesion": "2 MPa", "spans.voussoirs": 24}

    def lowest(**overrides):
        return springline.modes(bare_arch(**mortared, **overrides), 1, backend="cpu").modes[0].frequency

    rigid = lowest(**{"joints.masonry.stiffness": "1000 GPa/m"})
    overall = {"materials.stone.includes_joints": True, "joints.masonry.stiffness": "20 GPa/m"}
    assert lowest(**overall) == pytest.approx(rigid, rel=0.03)
    assert lowest(**{"joints.masonry.stiffness": "20 GPa/m"}) < 0.93 * rigid
    assert springline.check(bare_arch(**mortared, **overall), backend="cpu").overall_moduli == pytest.approx([0.5e9])


@given(st.lists(st.floats(0.01, 1), min_size=2, max_size=12), st.floats(0, 0.9), st.floats(0.01, 1))
def test_a_strip_keeps_its_force_and_its_moment(gaps, start, share):
    xs = np.cumsum([0, *gaps])
    strip = Strip(start * xs[-1], (start + share * (1 - start)) * xs[-1], 1e3)
    forces = on_points(xs, strip)
    assert forces.sum() == pytest.approx(strip.force)
    assert forces @ xs == pytest.approx(strip.force * (strip.start + strip.end) / 2)


def test_a_permanent_load_under_the_live_one_takes_its_place():
    bare = limit_load(bare_arch()).collapse_load
    loaded = bare_arch(permanent=[{"kind": "point", "x": 0.6, "force": "2 kN/m"}])
    limit, unilateral, explicit = springline.capacity(loaded, 0.25, method="limit,unilateral,explicit").cases
    assert limit.collapse_load == pytest.approx(bare - 2e3, rel=1e-3)
    assert unilateral.collapse_load == pytest.approx(bare - 2e3, rel=0.02)
    assert 0.85 * bare <= explicit.collapse_load + 2e3 <= 1.01 * bare


def test_track_ballast_and_surfacing_have_weight():
    track = {"weight": "5.5 kN/m", "ballast_density": 1700}  # over 2.6 m of sleeper and 0.15 m of spread
    laden = build(small_bridge(track=track, permanent=[{"kind": "surfacing", "thickness": 0.1, "density": 2300}])).model
    length = np.ptp(laden.points[laden.surface, 0])
    added = laden.node_mass.sum() - build(small_bridge()).model.node_mass.sum()
    assert added == pytest.approx(length * (2e3 / G + 0.3 * 1700 + 0.1 * 2300))


def test_a_load_is_not_spread_through_the_same_ballast_twice():
    ballast = {"density": 1700, "young": "0.1 GPa", "poisson": 0.25}
    meshed = {"materials.ballast": ballast, "fill.layers": [{"material": "ballast", "thickness": 0.2}]}
    (above,), (partly,) = trains_of(small_bridge(track={})), trains_of(small_bridge(track={}, **meshed))
    assert above.axles[0].length == pytest.approx(0.25 + 2 * 0.3 / 4)
    assert partly.axles[0].length == pytest.approx(0.25 + 2 * 0.1 / 4)


def test_a_short_plate_acts_as_its_load_does_and_the_answer_is_in_kilonewtons():
    plated = bare_arch(plate={"at": 0.3, "length": 0.1}, train={"width": 2})
    result = springline.capacity(plated, method="limit,explicit", backend="cpu")
    limit, explicit = result.cases
    assert 0.85 <= explicit.collapse_load / limit.collapse_load <= 1.03
    assert explicit.collapse_force == 2 * explicit.collapse_load
    assert "kN on a width of 2 m" in result.answer()[0]
    assert any("spreads the plate's load evenly" in warning for warning in result.warnings)


def test_a_later_entry_cannot_undo_an_earlier_one_unawares():
    own = [{"joints": [2, 3], "crushing": "0.5 MPa"}, {"joints": [3, 4], "friction": 20}]
    with pytest.raises(springline.InputError, match="would drop its crushing"):
        build(bare_arch(**{"joints.own": own}))
