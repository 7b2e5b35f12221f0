"""The study of Forgács, Sarhosis and Ádány (2021), the 1987 field test, and the checks around them.

    python tools/reproduce.py [--out results/paper] [PART ...]

Stop it at any time: the same command carries on. tools/validation.py makes the manual's tables of what it leaves.
"""

import argparse
import json
import shutil
from pathlib import Path
from unittest import mock

import springline
from springline.analyses.analysis import analysing
from springline.cli.display import Terminal
from springline.loading import self_weight
from springline.loading.crossings.crossing import Crossings, passes_of
from springline.railway.traffic.trains import trains_at

SHARES = (0.14, 0.42, 0.55, 0.85)  # of the failure load, for shakedown
FAST = (80, 100, 120)  # [m/s] the speeds around the peak
ASSUMED = {
    "as shipped": {},
    "30 voussoirs": {"spans.voussoirs": 30},
    "60 voussoirs": {"spans.voussoirs": 60},
    "fill extent 4 m": {"fill.extent": 4},
    "fill extent 9 m": {"fill.extent": 9},
    "foundations 2 m by 2 m": {"foundation.width": 2, "foundation.depth": 2},
    "rigid supports": {"foundation": None, "subsoil": None},
}
TRACE = {"ratio": 1e-4, "frequencies": [30], "part": "stiffness"}  # β is about a microsecond
SQUEAL = {
    "As usual": {},
    "With plain Coulomb friction": {"dynamics.damp_squeal": False},
    "With damping of 0.01 % at 30 Hz": {"damping": TRACE},
    "With nothing condensed": {"mesh.condense": False},
}
CONDENSED = ("prestwood", "viaduct", "stone-arch")
LONE_AXLE = {"train": {}, "track": None, "damping": None, "sweep.passes": 1}
WEIGHT_PACES = (0.25, 1, 4)  # times the usual ramp


class Paper:
    def __init__(self, folder: Path, threads: int | None = None) -> None:
        self.folder, self.options = folder, {"threads": threads, "listener": Terminal()}

    def do(self, name, analysis, overrides=None, scenario="prestwood", **arguments):
        print(f"== {name}", flush=True)
        result = analysis(springline.load(scenario, overrides), out=self.folder / name, **self.options, **arguments)
        print(*result.answer(), sep="\n", flush=True)
        return result

    def begin_from(self, done, name):
        """Give a new folder the cases of one that shares them."""
        if (self.folder / done).exists() and not (self.folder / name).exists():
            shutil.copytree(self.folder / done, self.folder / name)

    def capacity(self):
        self.do("capacity", springline.capacity)
        self.do("limit", springline.capacity, method="limit")
        self.do("modes", springline.modes)

    def field_test(self):
        self.do("field-test", springline.capacity, scenario="prestwood-test")

    def sweep(self):
        self.do("sweep", springline.sweep, loads="10:50:10 kN/m", frames="none")

    def one_load(self):
        """The pictures that show 40 kN/m alone."""
        self.begin_from("sweep", "speeds")
        self.do("speeds", springline.sweep, frames="none")
        self.do("first-pass", springline.sweep, speeds="30:120:30", passes=1, frames="none")
        self.do("cross", springline.cross, speed=90, passes=1)

    def _shakedown_loads(self):
        """Against the lowest failure load at a fixed position."""
        cases = json.loads((self.folder / "capacity" / "results.json").read_text())["cases"]
        return [round(share * min(case["collapse_load"] for case in cases), -3) for share in SHARES]

    def shakedown(self):
        loads = self._shakedown_loads()
        self.do("shakedown", springline.shakedown, loads=loads)
        self.do("both-ways", springline.shakedown, loads=loads[1], passes=6, both_ways=True)

    def moving(self):
        self.begin_from("capacity", "moving")
        self.do("moving", springline.capacity, moving=True)

    def methods(self):
        """The contact paper's arch, and the two made-up examples."""

        def varied(name, scenario, values, **arguments):
            self.do(
                name,
                lambda s, **more: springline.vary(springline.capacity, s, values, **more),
                scenario=scenario,
                **arguments,
            )

        self.do("stone-arch", springline.capacity, scenario="stone-arch", method="limit,unilateral,explicit,damage")
        varied("interfaces", "stone-arch", {"spans.voussoirs": [11, 19, 39, 59, 79]}, method="limit,unilateral")
        varied(
            "rates", "stone-arch", {"damage.rate": [f"{r} kN/m" for r in (100, 300, 575, 1000, 3000)]}, method="damage"
        )
        varied("separation", "two-ring", {"spans.separated": [False, True]}, method="limit,explicit", at=0.3)
        self.do("viaduct", springline.capacity, scenario="viaduct", method="limit,explicit", at=0.5)

    def assumed(self):
        for number, overrides in enumerate(ASSUMED.values()):
            self.do(f"assumed-{number}-capacity", springline.capacity, overrides, at=[0.125])
            self.do(f"assumed-{number}-sweep", springline.sweep, overrides, speeds=FAST, frames="none")

    def shortcuts(self):
        """The same crossings as in the sweeps, made the long way or in single precision."""
        sweep, steps = {"analysis": springline.sweep, "frames": "none"}, {"statics.crossing": "steps"}
        for precision in ("f64", "f32"):
            self.do(f"shortcut-{precision}", speeds="30:120:30", loads=[10e3], precision=precision, **sweep)
        for name, overrides in (("glide", {}), ("steps", steps)):
            self.do(f"shortcut-{name}", overrides=overrides, speeds=[120], loads=[10e3, 40e3], **sweep)

    def condensing(self):
        for scenario in CONDENSED:
            for name, condense in (("condensed", True), ("plain", False)):
                self._peaks(f"{name}-{scenario}", LONE_AXLE | {"mesh.condense": condense}, [10e3, 40e3], [80], scenario)

    def weights(self):
        """The same crossings, after the weight has been put on at other paces."""
        for times in WEIGHT_PACES:
            with mock.patch.object(self_weight, "SELF_WEIGHT_CYCLES", times * self_weight.SELF_WEIGHT_CYCLES):
                for passes in (1, 5):
                    self._peaks(f"weight-{times}-{passes}", {"sweep.passes": passes}, [10e3], [100])

    def squeal(self):
        for number, overrides in enumerate(SQUEAL.values()):
            self._peaks(f"squeal-{number}", overrides, [10e3], [100])

    def _peaks(self, name, overrides, loads, speeds, bridge="prestwood"):
        """Dynamic peaks alone: with nothing condensed, the quasi-static reference costs far more than they do."""
        scenario = springline.load(bridge, overrides | {"sweep.loads": [f"{load} N/m" for load in loads]})
        with analysing("sweep", scenario, {"out": self.folder / name, **self.options}) as analysis:
            analysis.put_weight_on()
            tasks = [
                Crossings(train, 1, passes_of(scenario), float(speed))
                for train in trains_at(scenario, "sweep")
                for speed in speeds
            ]
            radial = analysis.prepared.channels.radial
            cases = [
                {
                    "load": task.train.load,
                    "speed": task.speed,
                    "peak_radial": crossed.last.peaks(radial).max(),
                    "acceleration": crossed.deck_acceleration,
                }
                for task, crossed in zip(tasks, analysis.study.run(name, tasks), strict=True)
            ]
            analysis.folder.write("results.json", json.dumps({"cases": cases}))


THE_STUDY = ("capacity", "field_test", "sweep", "one_load", "shakedown", "moving")
PARTS = (*THE_STUDY, "shortcuts", "condensing", "weights", "squeal", "assumed", "methods")


def reproduce(paper: Paper, parts=PARTS) -> None:
    for part in parts:
        getattr(paper, part)()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--out", type=Path, default=Path("results/paper"))
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    reproduce(Paper(arguments.out, arguments.threads), arguments.parts or PARTS)


if __name__ == "__main__":
    main()
