import numpy as np
import pytest

import springline
from springline.loading.crossings.crossing import passes_of
from springline.railway.traffic.trains import trains_of


def trains(name, **keys):
    return trains_of(springline.load("prestwood", {"train": {"name": name, "width": 2.0, **keys}}))


def test_hslm_a():
    """2N + 14 axles over 37.525 + (N + 2) D metres, the same from either end."""
    found = trains("hslm-a")
    assert [len(train.axles) for train in found] == [50, 48, 46, 44, 42, 40, 40, 38, 36, 36]
    assert [found[0].length, found[9].length] == pytest.approx([397.525, 388.525])
    assert [found[0].load, found[9].load] == [85e3, 105e3]
    for train in found:
        gaps = np.diff([axle.behind for axle in train.axles])
        assert gaps.min() >= 2 - 1e-9
        assert gaps == pytest.approx(gaps[::-1])


def test_a_train_that_is_brought_in_makes_one_pass_unless_told_otherwise():
    assert passes_of(springline.load("prestwood")) == 5
    assert passes_of(springline.load("prestwood", {"train.name": "HSLM-A1"})) == 1
    assert passes_of(springline.load(springline.load("prestwood", {"sweep.passes": 2}), {"train.name": "HSLM-A1"})) == 2


def test_hslm_b_and_lm71():
    (regular,) = trains("HSLM-B", axles=5, spacing=3.5)
    assert [(axle.behind, axle.weight) for axle in regular.axles] == [(3.5 * i, 85e3) for i in range(5)]
    (static,) = trains("LM71", alpha=1.21)
    assert [axle.weight for axle in static.axles] == [1.21 * 125e3] * 4
    assert [abs(part.behind) - part.length / 2 for part in static.distributed] == pytest.approx([3.2, 3.2])
    assert static.distributed[0].weight / static.distributed[0].length == pytest.approx(1.21 * 40e3)


def test_a_file_of_axles_is_found_beside_the_scenario(tmp_path, monkeypatch):
    (tmp_path / "freight.csv").write_text("position (m);load (kN)\n12,5;200\n10;100\n", encoding="utf-16")
    (tmp_path / "bridge.toml").write_text(
        springline.new("stone-arch") + '[train]\nname = "freight.csv"\nwidth = 4\n', encoding="utf-8"
    )
    monkeypatch.chdir(tmp_path.parent)
    (train,) = trains_of(springline.load(tmp_path / "bridge.toml"))
    assert [(axle.behind, axle.weight) for axle in train.axles] == [(0, 25e3), (2.5, 50e3)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"train": "HSLM-A1"}, "train.width is missing"),
        ({"train": "HSLM-A11", "width": 3}, "is not known"),
        ({"train": "HSLM-B", "width": 3}, "needs train.axles and train.spacing"),
        ({"train": "LM71", "width": 3}, "is a static load model"),
        ({"train": "absent.csv", "width": 3}, "absent.csv cannot be read"),
    ],
)
def test_a_train_that_cannot_run(arguments, cause):
    with pytest.raises(springline.InputError, match=cause):
        springline.sweep("prestwood", **arguments)
