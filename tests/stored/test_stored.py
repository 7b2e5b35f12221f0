"""What earlier releases stored must keep opening."""

import shutil
from pathlib import Path

import pytest

import springline
from springline.analyses import store

HERE = Path(__file__).parent


def test_results_of_format_1_make_a_report(tmp_path):
    page = springline.report(shutil.copytree(HERE / "results-1", tmp_path / "out")).read_text(encoding="utf-8")
    assert "Stored arch" in page and "The lowest natural frequency" in page
    assert (
        springline.load(HERE / "results-1" / "resolved-scenario.toml").spans
        == springline.load(HERE / "format-1.toml").spans
    )


def test_a_checkpoint_of_format_1_is_carried_on(tmp_path, monkeypatch):
    resumed, resume = [], store.Checkpoint.resume
    monkeypatch.setattr(store.Checkpoint, "resume", lambda self: resumed.append(resume(self)) or resumed[-1])
    out = shutil.copytree(HERE / "interrupted-1", tmp_path / "out")
    carried = springline.sweep(HERE / "format-1.toml", frames="none", backend="cpu", out=out)
    assert any(resumed)
    assert any("friction_lag = 0" in warning for warning in carried.warnings)
    as_it_began = springline.load(HERE / "format-1.toml", {"dynamics.friction_lag": 0})
    fresh = springline.sweep(as_it_began, frames="none", backend="cpu")
    assert carried.daf_global == pytest.approx(fresh.daf_global, rel=1e-4)  # another processor rounds differently
