"""The worst placement of a train is found, whatever the train and the bridge."""

import itertools
import tempfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import springline
from builders import BRIDGES, G, bare_arch, small_bridge, train_file

MILL_LANE = BRIDGES / "mill-lane.toml"
REFINED = 2e-3  # the last step is 1/4096 of the span, over which a load changes by less than this


def least_factor(scenario, train, width=3.5, at=None, method="limit"):
    return springline.capacity(scenario, at, method=method, train=train, width=width, backend="cpu").governing.factor


class Mechanisms:
    """Every four-hinge mechanism of a bare segmental ring, by virtual work. It shares no code with the limit method."""

    def __init__(self, span, rise, thickness, count, density):
        radius = (span**2 / 4 + rise**2) / (2 * rise)
        angle = np.linspace(-1, 1, count + 1) * np.arcsin(span / 2 / radius)
        centre, outward = np.array([span / 2, rise - radius]), np.column_stack([np.sin(angle), np.cos(angle)])
        faces = centre + radius * outward, centre + (radius + thickness) * outward
        self.top = faces[1][:, 0]
        outer, sweep = radius + thickness, angle[1] - angle[0]
        arm = 2 / 3 * (outer**3 - radius**3) / (outer**2 - radius**2) * np.sin(sweep / 2) / (sweep / 2)
        centroids = span / 2 + arm * np.sin((angle[1:] + angle[:-1]) / 2)
        weight = density * G * sweep / 2 * (outer**2 - radius**2)
        falls, self.lifting = [], []
        for joints, first in itertools.product(itertools.combinations(range(count + 1), 4), (0, 1)):
            sides = (first + np.arange(4)) % 2  # 1 pivots on the extrados, and turns anticlockwise
            pivots = np.array([faces[side][joint] for side, joint in zip(sides, joints, strict=True)])
            turns = np.linalg.svd(np.vstack([np.ones(4), pivots.T]))[2][-1]  # the far abutment stays still
            turns *= np.sign(turns[0] * (2 * sides[0] - 1))
            if np.all(turns * (2 * sides - 1) > 0):
                passed = np.arange(count + 1)[:, None] >= np.array(joints)

                def fall(x, passed=passed, turns=turns, pivots=pivots):
                    return -(passed[: len(x)] * turns * (x[:, None] - pivots[:, 0])).sum(axis=1)

                ends = np.column_stack([fall(self.top[:-1]), fall(self.top[1:])])
                falls.append(ends)
                self.lifting.append(-weight * fall(centroids).sum())
        self.falls, self.lifting = np.array(falls), np.array(self.lifting)

    def fall(self, x):
        """(mechanisms, points)"""
        block = (np.searchsorted(self.top, x) - 1).clip(0, len(self.top) - 2)
        share = (x - self.top[block]) / np.diff(self.top)[block]
        return (self.falls[:, block, 0] * (1 - share) + self.falls[:, block, 1] * share) * (share >= 0) * (share <= 1)

    def factor(self, work):
        return 1 / (work / self.lifting[:, None]).max()


@pytest.fixture(scope="module")
def ring():
    """Friction is so high that nothing slides."""
    keys = {"spans.span": 9.0, "spans.rise": 2.8, "spans.thickness": 0.6, "spans.voussoirs": 12}
    return bare_arch(**keys, **{"joints.masonry.friction": 75}), Mechanisms(9.0, 2.8, 0.6, 12, 2200)


# The meshed ring is made of chords, which lose 0.13 % of it, and a point load is 1 cm long, which adds up to 0.4 %.
BY_VIRTUAL_WORK = 0.006


def test_a_train_with_a_light_front_against_virtual_work(ring, tmp_path):
    scenario, mechanisms = ring
    axles = [(0, 60), (2.5, 60), (19, 200), (20.8, 160), (26, 120)]
    heads = np.concatenate([mechanisms.top + x + side for x, _ in axles for side in (-1e-9, 1e-9)])  # on each joint
    work = sum(load * 1e3 / 3.5 * mechanisms.fall(heads - x) for x, load in axles)
    assert least_factor(scenario, train_file(tmp_path, axles)) == pytest.approx(
        mechanisms.factor(work), rel=BY_VIRTUAL_WORK
    )


def test_lm71_against_virtual_work(ring):
    scenario, mechanisms = ring
    offsets, x = (-2.4, -0.8, 0.8, 2.4), np.arange(-1, 10, 0.01) + 0.005
    middles = np.concatenate([np.arange(-3, 12, 0.05), *(mechanisms.top - offset + 1e-9 for offset in offsets)])
    work = sum(250e3 * mechanisms.fall(middles + offset).clip(0) for offset in offsets)
    work += 80e3 * 0.01 * mechanisms.fall(x).clip(0) @ (np.abs(x[:, None] - middles) > 3.2)
    case = springline.capacity(scenario, method="limit", train="LM71", width=3.5).governing
    assert case.factor == pytest.approx(mechanisms.factor(work / 3.5), rel=BY_VIRTUAL_WORK)
    assert len(case.axle_positions) < 4 and "axle" in case.pattern


def test_lm71_is_never_better_than_its_axles_alone():
    result = springline.capacity(MILL_LANE, [0.7], method="limit", train="LM71")
    assert result.governing.factor <= least_factor(MILL_LANE, BRIDGES / "lm71-axles-only.csv", at=[1.1]) * (1 + 1e-6)
    assert result.governing.pattern in result.answer()[0]
    assert any("only at the positions that were asked for" in warning for warning in result.warnings)


def test_any_axle_of_a_train_can_be_asked_onto_the_bridge():
    late, early = (BRIDGES / f"{name}-first.csv" for name in ("light", "heavy"))
    assert least_factor(MILL_LANE, late, at=[1.375 + 20 / 6]) == pytest.approx(
        least_factor(MILL_LANE, early, at=[1.375])
    )


def test_the_least_factor_governs_and_not_the_least_load():
    result = springline.capacity("prestwood", [0.25], method="limit", train="HSLM-A", width=3.8)
    assert result.weakest("limit").train == "HSLM-A9"  # the first with axles of 210 kN
    assert result.governing.factor == min(case.factor for case in result.cases)
    assert "times HSLM-A9" in result.answer()[0]
    assert result.as_dict()["governing"] == 8


def test_the_weakest_position_lies_between_the_sixteenths():
    arch = springline.load("stone-arch", {"capacity.at": None})
    found = springline.capacity(arch, method="limit").governing
    every = springline.capacity(arch, np.arange(0.2, 0.4, 0.002), method="limit")
    assert found.collapse_load <= every.collapse_loads.min() * (1 + REFINED) < 74.3e3


def test_a_prop_on_one_side_makes_the_other_half_count():
    weakest = springline.capacity(BRIDGES / "propped.toml", backend="cpu").governing
    assert weakest.position > 0.5 and weakest.collapse_load <= 15.9e3


def test_the_explicit_method_finds_a_heavy_axle_behind_light_ones(tmp_path):
    alone = springline.capacity(bare_arch(), method="limit").governing.collapse_load
    train = train_file(tmp_path, [(0, 10), (5, 10), (10, 40)])
    weakest = springline.capacity(bare_arch(), train=train, width=2, backend="cpu").governing
    assert weakest.pattern == "axle 3 on the model"
    assert 0.9 * alone < weakest.collapse_load <= 1.01 * alone  # lower, as the arch deflects


def test_lm71_crawls_and_shakes_down_without_the_load_that_relieves():
    arch = bare_arch(**{"spans.span": 3.4, "spans.rise": 1.0, "spans.thickness": 0.25})
    rigid = springline.capacity(arch, method="limit", train="LM71", width=4).governing
    crawled = springline.capacity(arch, moving=True, train="LM71", width=4, backend="cpu").governing
    assert 0.85 * rigid.factor < crawled.factor <= 1.01 * rigid.factor
    load = 1.05 * rigid.collapse_load
    (repeated,) = springline.shakedown(arch, [load], passes=3, train="LM71", width=4, backend="cpu").cases
    assert repeated.verdict == "collapsed"


GROUPS = st.lists(st.tuples(st.integers(6, 25), st.integers(50, 250)), min_size=1, max_size=3)  # gap [dm], load [kN]
FEW = settings(max_examples=3)


def spaced(group, start=0.0):
    return list(zip(start + np.cumsum([gap / 10 for gap, _ in group]), [load for _, load in group], strict=True))


def factor_under(scenario, axles, **arguments):
    with tempfile.TemporaryDirectory() as folder:
        return least_factor(scenario, train_file(folder, axles), **arguments)


def with_lost_mortar(joint, **overrides):
    return small_bridge(defects=[{"kind": "lost-mortar", "joints": joint, "depth": 0.08}], **overrides)


@FEW
@given(GROUPS, st.integers(1, 6))
def test_a_mirrored_bridge_under_a_turned_train_has_the_same_factor(group, joint):
    mirrored = with_lost_mortar(14 - joint, **{"train.direction": "reverse"})
    assert factor_under(mirrored, spaced(group)) == pytest.approx(
        factor_under(with_lost_mortar(joint), spaced(group)), rel=REFINED
    )


@FEW
@given(GROUPS, GROUPS)
def test_the_order_of_groups_far_apart_does_not_matter(first, second):
    one, other = (factor_under(bare_arch(), spaced(a) + spaced(b, 30)) for a, b in ((first, second), (second, first)))
    assert one == pytest.approx(other, rel=REFINED)


@FEW
@given(GROUPS, st.integers(1, 13), st.lists(st.floats(0, 1.5), min_size=20, max_size=20))
def test_more_positions_never_raise_the_answer(group, joint, positions):
    bridge, axles = with_lost_mortar(joint), spaced(group)
    some, more = (factor_under(bridge, axles, at=at) or np.inf for at in (positions[:5], positions))
    assert factor_under(bridge, axles) / (1 + REFINED) <= more <= some


@settings(max_examples=8)
@given(st.floats(0.1, 0.9), st.sets(st.integers(0, 3), min_size=1))
def test_no_choice_of_lm71s_axles_is_worse_than_the_pattern_that_is_found(position, kept):
    bridge = bare_arch(**{"spans.span": 7.0, "spans.rise": 2.0, "spans.thickness": 0.45, "spans.voussoirs": 14})
    head = position + (2.4 - 1.6 * min(kept)) / 7
    axles = [(-20, 1e-3), *((1.6 * (axle - min(kept)), 250) for axle in kept)]  # the first only widens the positions
    chosen = factor_under(bridge, [*axles, (30, 1e-3)], at=[head + 20 / 7]) or np.inf
    assert least_factor(bridge, "LM71", at=[position]) <= chosen * (1 + 1e-6)


@settings(max_examples=12)
@given(
    st.sampled_from(["joints.masonry.friction", "joints.masonry.crushing", "fill.friction"]),
    st.floats(0.6, 0.99),
    st.floats(0.1, 0.9),
)
def test_a_weaker_material_never_raises_the_limit_load(key, share, position):
    strong = {"joints.masonry.friction": 30, "joints.masonry.crushing": 3e6, "fill.friction": 37}

    def load(values):
        crushing = {"joints.masonry.crushing": f"{values['joints.masonry.crushing']} Pa"}
        return springline.capacity(small_bridge(**values | crushing), [position], method="limit").collapse_loads[0]

    assert load(strong | {key: share * strong[key]}) <= load(strong) * (1 + 1e-4)  # the crushing polygon's error
