"""`assess`, against the commands that it stands for."""

import json
import re
import subprocess

import pytest

import springline
from builders import command, small_bridge, train_file, written
from springline.railway.trains import trains_of
from springline.study.study import Study

RAILWAY = {
    "joints.masonry.crushing": "4 MPa",
    "spans.thickness": 0.3,
    "spans.voussoirs": 10,
    "fill.cohesion": "60 kPa",
    "track": {"weight": "5 kN/m", "ballast_density": 1700},
    "damping": {"ratio": 0.03, "frequencies": [30], "part": "mass"},
    "shakedown.passes": 4,
}
REFINED = {"mesh.refine": True}  # no strength is adequate without it


def bridge(**overrides):
    return small_bridge(**RAILWAY | overrides)


def named(result, name):
    return next(one for one in result.criteria if one.name == name)


@pytest.fixture(scope="module")
def railcar(tmp_path_factory):
    return train_file(tmp_path_factory.mktemp("train"), [(0, 130), (2.5, 130)], "railcar")


@pytest.fixture(scope="module")
def too_fast(railcar, tmp_path_factory):
    out = tmp_path_factory.mktemp("assess")
    return springline.assess(bridge(**REFINED), railcar, width=3, line_speed=60, backend="cpu", out=out)


def test_a_deck_that_shakes_gives_a_lower_speed_at_which_it_does_not(too_fast, railcar):
    assert (too_fast.verdict, too_fast.governing.name) == ("inadequate", "deck acceleration")
    assert all(one.utilisation <= 1 for one in too_fast.criteria if one.verdict == "adequate")
    assert "INADEQUATE, unfactored" in too_fast.answer()[0]
    fastest = 1.2 * too_fast.permissible_speed
    next_tried = round(fastest) + 1  # every m/s is tried, and the permissible speed is in whole km/h
    speeds = [0.6 * fastest, 0.8 * fastest, fastest, next_tried, too_fast.governing.speed]
    swept = springline.sweep(bridge(), speeds, train=railcar, width=3, frames="none", backend="cpu")
    *allowed, refused, worst = (case.deck_acceleration for case in swept.cases)
    assert max(allowed) <= 3.5 / 1.06 < refused  # within the method's error of the limit, it is not decided
    assert worst == pytest.approx(too_fast.governing.demand, rel=0.01)


def test_it_says_which_criterion_needs_more_width_and_what_the_acceleration_rests_on(too_fast):
    (sentence,) = (line for line in too_fast.answer() if "needs a width" in line)
    assert sentence.startswith("Deck acceleration needs") and "more than the bridge offers" in sentence
    assert any("track.sleeper_spacing, fill.young, fill.extent" in warning for warning in too_fast.warnings)
    assert any("sleepers 0.6 m apart" in line for line in too_fast.assumptions)


def test_it_resumes_and_leaves_a_report_whose_first_page_has_the_verdict(too_fast, railcar, needs, monkeypatch):
    monkeypatch.setattr(Study, "_run_here", None)
    again = springline.assess(bridge(**REFINED), railcar, width=3, line_speed=60, backend="cpu", out=too_fast.folder)
    assert again.criteria == too_fast.criteria
    data = json.loads((too_fast.folder / "results.json").read_text())
    assert data["criteria"][data["governing"]]["utilisation"] == pytest.approx(too_fast.governing.demand / 3.5)
    browser = [needs("chromium"), "--headless", "--no-sandbox", "--dump-dom", (again.folder / "report.html").as_uri()]
    page = subprocess.run(browser, capture_output=True, text=True, check=True, timeout=120).stdout
    front = re.search(r'id="front".*?class="signed"', page, re.DOTALL)[0]
    assert all(words in front for words in ("INADEQUATE", "utilisation", "Partial factors", "m of sleeper"))
    assert front.count("<img") == 2


def test_strength_is_the_lower_method_with_every_factor_and_turns_where_it_says():
    factors = {"assessment.factors": {"traffic": 1.45, "permanent": [0.9, 1.35], "crushing": 2}}
    result = springline.assess(bridge(**factors), "SW/2", width=3, backend="cpu")
    assert result.factored and [row.permanent_factor for row in result.strengths] == [0.9, 1.35]
    for row in result.strengths:
        assert row.demand == pytest.approx(150e3 / 3 * 1.45 * 2.0)  # Φ3 is 2 for so short a span
        assert row.capacity <= row.limit_load

    light = {"materials.stone.density": 0.9 * 2300, "materials.gravel.density": 0.9 * 1900}
    light |= {"track": {"weight": "4.5 kN/m", "ballast_density": 0.9 * 1700}, "joints.masonry.crushing": "2 MPa"}
    by_hand = springline.capacity(bridge(**light), train="SW/2", width=3, method="limit", backend="cpu")
    assert result.strengths[0].limit_load == pytest.approx(by_hand.governing.assessment_load, rel=1e-3)
    assert result.turning_width == pytest.approx(3 * named(result, "strength").utilisation)
    assert any(line.startswith("Strength needs a width") for line in result.answer())
    light["joints.masonry.crushing"] = f"{result.turning_strength / 2} Pa"
    just_enough = springline.capacity(bridge(**light), train="SW/2", width=3, method="limit", backend="cpu")
    assert just_enough.governing.assessment_load >= 0.995 * result.strengths[0].demand


def test_with_no_damping_a_train_that_moves_is_undecided(railcar):
    result = springline.assess(bridge(damping=None, **REFINED), railcar, width=6, line_speed=20, backend="cpu")
    assert (result.verdict, result.permissible_speed) == ("undecided", None)
    assert "Add [damping]" in result.governing.note
    assert any("more than an axle spreads over" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("overrides", "arguments", "message"),
    [
        ({"joints.masonry.crushing": None}, ["--width", "3"], "crushing is missing, and assess needs it"),
        ({}, [], "2.60 m of sleeper + 2 × 0.25 × 0.30 m of ballast + 2 × 0.5 × 0.30 m of fill = 3.05 m"),
        ({}, ["--width", "3", "--train", "LM71", "--train", "HSLM-A"], "HSLM-A1 needs it. Use --line-speed"),
        ({}, ["--width", "3", "--line-speed", "200"], "A bare number is in m/s"),
    ],
)
def test_what_it_needs_is_asked_for(tmp_path, overrides, arguments, message):
    done = command("assess", written(bridge(**overrides), tmp_path), *arguments, cwd=tmp_path)
    assert done.returncode == 2 and message in done.stderr


@pytest.mark.parametrize(("name", "total", "length"), [("SW/0", 1.21 * 133 * 30, 35.3), ("sw 2", 150 * 50, 57)])
def test_the_heavy_load_models_have_their_weights_and_only_the_first_has_alpha(name, total, length):
    (train,) = trains_of(bridge(train={"name": name, "width": 2, "alpha": 1.21}))
    assert 2 * sum(piece.weight for piece in train.axles) == pytest.approx(total * 1e3)
    assert train.length + train.axles[0].length == pytest.approx(length)
