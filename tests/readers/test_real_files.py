"""Files in the forms that CAD programs, scanners and record libraries write, each against its known result."""

import math
import subprocess
import sys
from pathlib import Path

import pytest

import springline
from springline.bridge.build import build
from springline.railway.traffic.trains import trains_of
from springline.readers.records.records import ground_motion

FILES = Path(__file__).parents[1] / "files"


def loaded(name, overrides=None):
    return springline.load(FILES / name / "model.toml", overrides)


def collapse_load(scenario):
    return springline.capacity(scenario, [0.25], method="limit").cases[0].collapse_load


@pytest.mark.parametrize(
    ("name", "area"),
    [
        ("dxf-dense-outline", 0.4 * 0.25 + math.pi * 0.2**2 / 2),
        ("dxf-front-view-3d-polylines", 0.5 * 0.25),
        ("dxf-invisible-entity", 0.5 * 0.25),
        ("dxf-nested-insert-zscale0", 4 * 0.5 * 0.25),
        ("dxf-no-header", 0.5 * 0.25),
        ("dxf-spline-fit-polyline", 0.4875),
    ],
)
def test_a_drawing_weighs_what_it_shows(name, area):
    structure = build(loaded(name))
    model = structure.model
    assert model.node_mass[~model.fixed[model.node_block]].sum() == pytest.approx(2000 * area, rel=1e-3)  # chords
    assert structure.warnings == []


def test_lines_and_hatches_give_the_loads_of_closed_polylines():
    polylines = loaded("dxf-inch-header-metre-drawing", {"drawing.unit": "m"})
    assert collapse_load(loaded("dxf-lines-and-arcs")) == pytest.approx(collapse_load(polylines), rel=1e-3)
    hatched, outlined = loaded("dxf-hatch-fill-dropped"), loaded("false-sliver-warning")
    assert collapse_load(hatched) == pytest.approx(collapse_load(outlined), rel=1e-4)
    assert build(outlined).warnings == []


def test_an_absurd_unit_is_questioned_with_the_span_that_it_gives():
    (warning,) = build(loaded("dxf-inch-header-metre-drawing")).warnings
    assert 'the unit is "in", as its header says, so the span is 0.1016 m' in warning


@pytest.mark.parametrize(
    ("name", "words"),
    [("survey-rough-points", "scatter by"), ("survey-stray-point", "line 11 ("), ("survey-xyz-takes-y", "")],
)
def test_a_survey_gives_the_load_of_its_arc(name, words):
    arc = loaded(name, {"spans.shape": "segmental", "spans.survey": None, "spans.span": 6, "spans.rise": 1.5})
    assert collapse_load(loaded(name)) == pytest.approx(collapse_load(arc), rel=0.01)
    warnings = " ".join(build(loaded(name)).warnings)
    assert words in warnings if words else not warnings


def test_check_draws_a_survey_and_gives_its_misfit(tmp_path):
    result = springline.check(loaded("survey-stray-point"), out=tmp_path, backend="cpu")
    (fit,) = result.as_dict()["surveys"]
    assert (fit["span"], fit["rise"], fit["misfit"]) == pytest.approx((6, 1.5, 0), abs=1e-3)
    assert fit["stray_lines"] == [11] and (tmp_path / "survey-1.png").exists()


@pytest.mark.parametrize("name", ["record-at2-layout", "record-unit-spelling"])
def test_a_record_is_its_sine_pulse(name):
    scenario = loaded(name)
    record = ground_motion(scenario, scenario.stages[1].shake, scenario.stages[1].duration)
    pulse = [0.3 * 9.81 * math.sin(math.pi * k / 10) for k in range(20)]
    assert (record.times[-1], *record.values) == pytest.approx((0.38, *pulse), abs=1e-3)


def test_spacings_add_up():
    (train,) = trains_of(loaded("train-spacings-as-positions"))
    assert [axle.behind for axle in train.axles] == [0, 2.6, 9.9, 12.4]


def test_damaged_files_get_a_refusal_and_never_a_crash():
    fuzzed = subprocess.run(
        [sys.executable, FILES.parents[1] / "tools/fuzz.py", "150"], capture_output=True, text=True, check=False
    )
    assert fuzzed.stdout.strip() == "0 faults in 150 inputs."
