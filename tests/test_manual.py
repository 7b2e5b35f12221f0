"""The manual says what the code does."""

import json
import re

import pytest

import guide
import pages
import reference
import springline


def test_the_guide_runs_from_its_survey_to_a_verdict(tmp_path):
    guide.write_files(tmp_path)
    # A coarser model, one permanent factor, and a length for which Φ applies keep this short.
    # tools/guide.py runs the guide as it is printed.
    scenario = tmp_path / "bridge.toml"
    coarser = scenario.read_text().replace("voussoirs = 24", "voussoirs = 10").replace("[1.0, 1.35]", "1.0")
    mesh = "[mesh]\nthrough = 2\nalong = 1\nfill_near = 0.4\nfill_far = 0.8\nrefine = false\n"
    scenario.write_text(coarser + "determinant_length = 5.0\n" + mesh + "[shakedown]\npasses = 3\n")
    assert all("Results are in" in printed for printed in guide.run_commands(tmp_path))
    assert all((tmp_path / f"results/mill-lane-{picture}.png").exists() for picture in guide.PICTURES.values())
    result = json.loads((tmp_path / "results/mill-lane-assess/results.json").read_text())
    assert result["effective_width"] == pytest.approx(2.6 + 2 * 0.3 / 4 + 2 * 0.6 / 2)
    assert {one["name"] for one in result["criteria"]} == {"strength", "deck acceleration", "joint stress", "shakedown"}


@pytest.mark.parametrize("page", pages.pages(), ids=lambda page: page.name)
def test_every_figure_is_the_recorded_one_and_every_link_leads_somewhere(page):
    text, figures = page.read_text(encoding="utf-8"), pages.recorded()
    assert all(figures[name] == shown for name, shown in pages.PLACE.findall(text))
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_python_reference_is_that_of_the_docstrings():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page()
    assert all(f"### {name}\n" in reference.page() for name in springline.__all__ if name != "__version__")
