"""The linear and screened sweeps, against the explicit engine."""

import pytest

import springline
from builders import small_bridge, train_file

DAMPED = {"damping": {"ratio": 0.03, "frequencies": [30], "part": "mass"}, "sweep.passes": None}
GLUED = {f"joints.{joint}.{key}": "10 MPa" for joint in ("masonry", "fill") for key in ("cohesion", "tension")}
LINEAR = DAMPED | GLUED | {"fill.friction": None, "fill.cohesion": 0}
ON_SUBSOIL = {
    "foundation": {"material": "stone", "width": 0.8, "depth": 0.6},
    "subsoil": {"material": "gravel", "depth": 2.0},
}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    axles = train_file(tmp_path_factory.mktemp("train"), [(2.5 * k, 60) for k in range(8)])

    def sweep(keys, speeds, method, **more):
        more = {"train": axles, "width": 4, "frames": "none", "backend": "cpu"} | more
        return springline.sweep(small_bridge(**keys), speeds, method=method, **more)

    return sweep


@pytest.mark.parametrize("supports", [{}, ON_SUBSOIL], ids=["rigid", "subsoil"])
def test_a_bridge_that_stays_linear_agrees_with_the_explicit_engine(swept, supports):
    linear, explicit = (swept(LINEAR | supports, [50, 80, 110], method) for method in ("linear", "explicit"))
    assert linear.as_dict()["cases"][0].keys() == explicit.as_dict()["cases"][0].keys()
    for ours, theirs in zip(linear.cases, explicit.cases, strict=True):
        assert (ours.method, theirs.method) == ("linear", "explicit")
        assert ours.peak_radial == pytest.approx(theirs.peak_radial, rel=0.05)
        assert ours.static_peak_radial == pytest.approx(theirs.static_peak_radial, rel=0.05)
        assert ours.joint_stress == pytest.approx(theirs.joint_stress, rel=0.05)
        assert ours.deck_acceleration == pytest.approx(theirs.deck_acceleration, rel=0.1)


def test_joints_open_at_the_load_that_the_linear_method_names(swept):
    keys = DAMPED | {"spans.thickness": 0.3, "fill.friction": None, "fill.cohesion": 0}
    keys |= {key: value for key, value in GLUED.items() if "fill" in key}
    (case,) = swept(keys, [60], "linear").cases
    below, above = swept(keys, [60], "explicit", loads=[0.85 * case.opening_load, 1.15 * case.opening_load]).cases
    assert below.joint_opening[case.opening_joint].max() == 0 < above.joint_opening[case.opening_joint].max()
    assert "no bound" in " ".join(swept(keys, [60], "linear", loads=[2 * case.opening_load]).answer())


def test_a_peak_between_two_speeds_is_warned_of_and_screening_finds_it(swept):
    peak = max(swept(DAMPED, "60:110:1", "linear").cases, key=lambda case: case.deck_acceleration).speed
    ends = [peak - 12, peak + 12]
    coarse, screened = (swept(DAMPED, ends, method) for method in ("explicit", "screened"))
    fine = swept(DAMPED, f"{peak - 12}:{peak + 12}:1", "explicit")
    assert [any("probably lies between" in line for line in one.warnings) for one in (coarse, fine)] == [True, False]
    run = [case for case in screened.cases if case.method == "explicit"]
    assert len(run) < len(fine.cases)
    for key in ("deck_acceleration", "peak_radial"):
        highest = [max(getattr(case, key) for case in cases) for cases in (run, fine.cases)]
        assert highest[0] == pytest.approx(highest[1], rel=0.03)
