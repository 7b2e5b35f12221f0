"""Input that is probably not what was meant gets a refusal or a warning."""

import pytest

import springline
from builders import command, small_bridge, train_file


def by_limit(scenario, **arguments):
    return springline.capacity(scenario, [0.25], method="limit", **arguments)


@pytest.mark.parametrize(
    ("overrides", "warning"),
    [
        ({"damping": {"ratio": 1, "frequencies": [20]}}, "damping.ratio is 100 % of critical"),
        ({"sweep.speeds": "80,120,160"}, "A bare speed is in m/s"),
        ({"fill.cover": 30, "mesh.fill_near": 0.6}, "fill.cover is 30 m"),
        ({"fill.friction": 0.7}, "not a coefficient"),
        ({"fill.young": "100 GPa"}, "materials.gravel.young is 100000 MPa"),
        ({"materials.stone.young": "3 MPa"}, "materials.stone.young is 0.003 GPa"),
        ({"fill.cohesion": "20 MPa"}, "materials.gravel.cohesion"),
        ({"joints.masonry.crushing": "5 GPa"}, "joints.masonry.crushing is 5000 MPa"),
        ({"track.ballast_depth": 3}, "track.ballast_depth is 3 m"),
        ({"load.magnitude": "20 N/m"}, "load.magnitude is 0.02 kN/m"),
        ({"train": {"name": "LM71", "width": 38}}, "train.width is 38 m"),
    ],
)
def test_a_likely_slip_of_unit(overrides, warning):
    assert any(warning in found for found in by_limit(small_bridge(**overrides)).warnings)


def test_a_width_in_millimetres_and_a_unit_for_one_speed_of_several_are_refused():
    with pytest.raises(springline.InputError, match="wider than any bridge"):
        by_limit("prestwood", train="LM71", width=3800)
    with pytest.raises(springline.InputError, match='as in "80 km/h,120 km/h,160 km/h"'):
        springline.sweep("prestwood", "80,120,160 km/h")


def test_axles_in_tonnes_or_millimetres_are_questioned(tmp_path):
    warnings = " ".join(by_limit("stone-arch", train=train_file(tmp_path, [(0, 22.5), (2500, 22.5)]), width=3).warnings)
    assert (
        "heaviest axle of train.csv is 22.5 kN" in warnings and "gap between axles of train.csv is 2500 m" in warnings
    )


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ("[joints.rings]\nfriction = 30", "joints.rings has no effect"),
        ('[train]\nname = "HSLM-A1"\nwidth = 3\nalpha = 1.2', "train.alpha has no effect"),
        ('[materials."spare 1.5"]\ndensity = 2000\nyoung = "1 GPa"\npoisson = 0', "materials.spare 1.5 has no effect"),
    ],
)
def test_a_key_of_the_file_that_nothing_can_use(tmp_path, change, warning):
    (tmp_path / "arch.toml").write_text(f"{springline.new('stone-arch')}\n{change}\n", encoding="utf-8")
    assert any(warning in found for found in by_limit(tmp_path / "arch.toml").warnings)


def test_keys_for_other_commands_are_listed_with_no_warning():
    result = by_limit("stone-arch")
    assert result.warnings == []
    assert "damage" in result.assumptions[-1] and "materials.stone.young" in result.assumptions[-1]


def test_a_preset_that_the_scenario_overrules_and_a_borrowed_file(tmp_path):
    (tmp_path / "mine.toml").write_text(
        springline.new("two-ring") + "[mesh]\nfill_near = 0.2\nfill_far = 0.5\n", encoding="utf-8"
    )
    warnings = " ".join(by_limit(tmp_path / "mine.toml", mesh="fine").warnings)
    assert "does not change mesh.fill_near, mesh.fill_far" in warnings
    assert "no two-ring-survey.csv beside the scenario" in warnings


def test_a_flag_never_silently_overrides_what_is_varied_or_set(tmp_path):
    asked = {"at": [0.25], "method": "limit", "train": "HSLM-A1"}
    with pytest.raises(springline.InputError, match=r"--width fixes train\.width, which is also varied"):
        springline.vary(springline.capacity, "stone-arch", {"train.width": [2, 4]}, width=3.8, **asked)
    study = springline.vary(springline.capacity, "stone-arch", {"train.width": [2, 4]}, **asked)
    narrow, wide = (variant.headline["least factor, limit"] for variant in study.variants)
    assert wide == pytest.approx(2 * narrow) and study.answer()[0].startswith("The least factor")
    flags = "--method limit --at 0.2 --at 0.25 --set capacity.at=0.3 --precision f32".split()  # noqa: SIM905
    errors = command("capacity", "stone-arch", *flags, cwd=tmp_path).stderr
    assert "--at is given 2 times" in errors and "capacity.at was set twice" in errors
    assert "--precision has no effect" in errors


def test_a_check_that_fails_is_a_warning():
    hurried = small_bridge(**{"statics.most_cycles": 1000, "statics.crossing": "steps", "mesh.condense": False})
    result = springline.cross(hurried, 120, 150e3, passes=1, backend="cpu")
    (failed,) = (check for check in result.checks if not check.passed)
    assert any(failed.name in warning for warning in result.warnings)


def test_a_column_that_is_not_used_is_named(tmp_path):
    (tmp_path / "axles.csv").write_text("position (m),load (kN),gauge\n0,200,2\n2,200,2\n")
    warnings = by_limit("stone-arch", train=tmp_path / "axles.csv", width=3).warnings
    assert any('column "gauge" of axles.csv is not used' in warning for warning in warnings)
