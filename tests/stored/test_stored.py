"""What earlier releases stored must keep opening."""

import json
import os
import shutil
from pathlib import Path

import pytest

import springline

HERE = Path(__file__).parent
ARCH = HERE / "format-1.toml"


def test_results_of_format_1_make_a_report(tmp_path):
    page = springline.report(shutil.copytree(HERE / "results-1", tmp_path / "out")).read_text(encoding="utf-8")
    assert "Stored arch" in page and "The lowest natural frequency" in page
    assert (
        springline.load(HERE / "results-1" / "resolved-scenario.toml").spans
        == springline.load(HERE / "format-1.toml").spans
    )


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != "lock")
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def with_track(**options):
    return springline.capacity(springline.load(ARCH, {"track": {}}), [0.25], method="limit", **options)


def study(**options):
    return springline.vary(springline.capacity, ARCH, {"spans.thickness": [0.15]}, at=[0.25], method="limit", **options)


def assessment(**options):
    crushing = springline.load(ARCH, {"joints.masonry.crushing": "5 MPa"})
    return springline.assess(crushing, "LM71", width=3, backend="cpu", **options)


COMMANDS = {
    "results-1": lambda **options: springline.modes(ARCH, 1, backend="cpu", **options),
    "interrupted-1": lambda **options: springline.sweep(ARCH, frames="none", backend="cpu", **options),
    "interrupted-d765389": lambda **options: springline.sweep(ARCH, frames="none", backend="cpu", **options),
    "capacity-d765389": with_track,
    "study-d765389": study,
    "capacity-63668c5": lambda **options: springline.capacity(ARCH, [0.25], backend="cpu", **options),
    "interrupted-63668c5": lambda **options: springline.capacity(ARCH, [0.25], backend="cpu", **options),
    "shakedown-63668c5": lambda **options: springline.shakedown(ARCH, passes=3, backend="cpu", **options),
    "assess-63668c5": assessment,
}


@pytest.mark.parametrize("name", COMMANDS)
def test_an_earlier_folder_is_kept_whole_beside_fresh_numbers(name, tmp_path):
    out = shutil.copytree(HERE / name, tmp_path / "out")
    (out / "notes.txt").write_text("mine")
    result = COMMANDS[name](out=out)
    (earlier,) = out.glob("earlier-*")
    assert contents(earlier) == contents(HERE / name)
    assert (out / "notes.txt").read_text() == "mine"
    assert any(str(earlier) in warning for warning in result.warnings)
    assert result.tables()[0].rows == COMMANDS[name]().tables()[0].rows
    if (earlier / "results.json").exists():
        assert "Stored arch" in springline.report(earlier).read_text(encoding="utf-8")
    assert not any("computed afresh" in warning for warning in COMMANDS[name](out=out).warnings)


def test_setting_a_folder_aside_can_be_cut_short(tmp_path, monkeypatch):
    out, rename, calls = shutil.copytree(HERE / "capacity-d765389", tmp_path / "out"), Path.rename, iter(range(99))
    with monkeypatch.context() as disk:
        disk.setattr(Path, "rename", lambda *paths: rename(*paths) if next(calls) < 5 else os.stat(out / "absent"))  # noqa: PTH116
        with pytest.raises(springline.SpringlineError, match="cannot move the earlier results"):
            with_track(out=out)
    with_track(out=out)
    (earlier,) = out.glob("earlier-*")
    assert contents(earlier) == contents(HERE / "capacity-d765389")


def test_an_earlier_folder_of_other_work_is_left_alone(tmp_path):
    out = shutil.copytree(HERE / "results-1", tmp_path / "out")
    with pytest.raises(springline.InputError, match="another scenario"):
        with_track(out=out)
    assert contents(out) == contents(HERE / "results-1")


@pytest.mark.parametrize("change", [{"revision": 99}, {"version": "9.9"}])
def test_a_folder_of_any_other_revision_or_version_is_computed_afresh(tmp_path, change):
    with_track(out=tmp_path)
    label = tmp_path / ".springline" / "subject.json"
    label.write_text(json.dumps(json.loads(label.read_text()) | change))
    assert any("computed afresh" in warning for warning in with_track(out=tmp_path).warnings)
