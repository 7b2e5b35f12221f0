import re

import pytest

import springline
from builders import written
from springline.scenario import shipped
from springline.scenario.consistency import scenario_warnings
from springline.scenario.identity import fingerprint
from springline.scenario.reader import as_data

PRESTWOOD = springline.new("prestwood")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            'young = "20 GPa"',
            "young = 20",
            'line 30: materials.limestone.young = 20 has no unit. Write it as "20 GPa".',
        ),
        ("cover = 0.40", "cuver = 0.40", "line 16: fill.cuver = 0.4 is not a known key. Did you mean cover?"),
        ("rise = 1.428", "rise = 4", "line 9: spans.1.rise = 4 is beyond a semicircle. Give at most 3.275 m"),
        (
            '"100 GPa/m"\nfriction = 40',
            '"-1 GPa/m"\nfriction = 40',
            'joints.masonry.stiffness = "-1 GPa/m" must be above 0.',
        ),
        ('material = "gravel"', 'material = "sand"', 'line 15: fill.material = "sand" is not a material.'),
        ("span = 6.55", "span = 6,55", "line 8: cannot read `span = 6,55`. Write decimals with a point"),
        ('young = "20 GPa"', "young = 20 GPa", "in quotes"),
        ('young = "20 GPa"', "young = “20 GPa”", "Use straight quotes"),
        ("format = 1", "format = 2", "format = 2 is newer than this springline"),
        ("[[spans]]", "[spans]", "[[double-bracketed]]"),
        ("voussoirs = 40", "voussoirs = 40000", "must be at most 1000"),
        ("format = 1", 'format = 1\nplane = "stress"', "cannot go with the Mohr-Coulomb material gravel"),
    ],
)
def test_an_error_names_the_file_line_key_and_remedy(tmp_path, old, new, message):
    path = tmp_path / "bridge.toml"
    path.write_text(PRESTWOOD.replace(old, new), encoding="utf-8")
    with pytest.raises(springline.InputError, match="bridge.toml.*" + re.escape(message)):
        springline.load(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_line_ends_and_letter_case_change_nothing(tmp_path, encoding):
    path = tmp_path / "bridge.toml"
    shouted = re.sub(r'(?m)^[\w\[\].]+|"(segmental|gravel)"', lambda match: match[0].upper(), PRESTWOOD)
    path.write_bytes(shouted.replace("\n", "\r\n").encode(encoding))
    assert as_data(springline.load(path)) == as_data(springline.load("prestwood"))


@pytest.mark.parametrize(
    ("name", "encoding", "warned"),
    [("Мост", "cp1251", True), ("Мост", "utf-8", False), ("Größe – Mühle", "cp1252", False)],
)
def test_a_name_in_an_unknown_code_page_gets_a_warning(tmp_path, name, encoding, warned):
    path = tmp_path / "bridge.toml"
    path.write_bytes(
        PRESTWOOD.replace('"Prestwood bridge"', f'"{name}"')
        .replace("Forgács", "")
        .replace("Ádány", "")
        .encode(encoding)
    )
    scenario = springline.load(path)
    assert any("UTF-8" in warning for warning in scenario_warnings(scenario)) == warned == (scenario.name != name)


@pytest.mark.parametrize("name", shipped.names())
def test_a_resolved_scenario_stands_alone_and_means_the_same(tmp_path, name):
    scenario = springline.load(name)
    again = springline.load(written(scenario, tmp_path))
    assert sorted(again.source.files.values()) == sorted(scenario.source.files.values())
    assert fingerprint(again) == fingerprint(scenario)


def test_overrides():
    scenario = springline.load("prestwood", {"fill.cover": "300 mm", "spans.1.rise": 1.5, "fill.friction": 30})
    assert (scenario.fill.cover, scenario.spans[0].rise, scenario.materials["gravel"].friction) == (0.3, 1.5, 30)
    assert springline.load("sliding-block", {"stages.slide.duration": 2}).stages[1].duration == 2
    with pytest.raises(springline.InputError, match=r"as overridden: fill\.cover = -1 must be at least"):
        springline.load("prestwood", {"fill.cover": -1})


def test_the_fingerprint_follows_the_model_and_its_files_but_not_the_choice_of_cases(tmp_path):
    scenario = springline.load("two-ring")
    assert fingerprint(springline.load(scenario, {"sweep.speeds": [5], "load.magnitude": "1 kN/m"})) == fingerprint(
        scenario
    )
    assert fingerprint(springline.load(scenario, {"fill.cover": 0.61})) != fingerprint(scenario)
    path = written(scenario, tmp_path)
    before = fingerprint(springline.load(path))
    (survey,) = tmp_path.glob("inputs/*/*.csv")
    survey.write_text(survey.read_text().replace("46.200", "46.201"))
    assert fingerprint(springline.load(path)) != before
