"""The study of Forgács, Sarhosis and Ádány (2021) on the fine mesh, the 1987 field test, and the checks around them.

    python tools/reproduce.py [--out results/paper] [PART ...]

Stop it at any time: the same command carries on. `python tools/validation.py` then makes the manual's tables and
figures of what it has left.
"""

import argparse
import json
import shutil
from pathlib import Path

import springline
from springline.analyses.equilibrium import settle
from springline.analyses.passage import peaks
from springline.analyses.study import studying
from springline.analyses.sweep import task_of
from springline.cli.display import Terminal
from springline.scenario.trains import convoys_at

SHARES = (0.14, 0.42, 0.69, 0.85)  # of the failure load, for shakedown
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


class Paper:
    def __init__(self, folder: Path, threads: int | None = None) -> None:
        self.folder, self.options = folder, {"threads": threads, "listener": Terminal()}

    def do(self, name, analysis, overrides=None, scenario="prestwood", **arguments):
        print(f"== {name}", flush=True)
        result = analysis(springline.load(scenario, overrides), out=self.folder / name, **self.options, **arguments)
        print(*result.answer(), sep="\n", flush=True)
        return result

    def capacity(self):
        for mesh in ("fine", "standard"):
            self.do(
                f"capacity-{mesh}",
                springline.capacity,
                mesh=mesh,
                at=None if mesh == "fine" else [0.0625, 0.125, 0.1875],
            )
            self.do(f"modes-{mesh}", springline.modes, mesh=mesh)

    def field_test(self):
        for mesh in ("fine", "standard"):
            self.do(f"field-test-{mesh}", springline.capacity, scenario="prestwood-test", mesh=mesh)

    def sweep(self):
        self.do("sweep-fine", springline.sweep, mesh="fine", loads="10:50:10 kN/m", frames="none")
        self.do("sweep-standard", springline.sweep, loads=[10e3, 40e3], frames="none")

    def figures(self):
        """The pictures that show one load, which the sweep's do not."""
        if not (self.folder / "speeds-fine").exists():  # its cases are all among the sweep's
            shutil.copytree(self.folder / "sweep-fine", self.folder / "speeds-fine")
        self.do("speeds-fine", springline.sweep, mesh="fine", frames="none")
        self.do("first-pass-standard", springline.sweep, speeds="30:120:30", passes=1, frames="none")
        self.do("cross-fine", springline.cross, mesh="fine", speed=90, passes=1)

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

    def moving(self):
        for mesh in ("standard", "fine"):
            self.do(f"moving-{mesh}", springline.capacity, mesh=mesh, moving=True)

    def shakedown(self):
        """Against the lowest failure load at a fixed position."""
        cases = json.loads((self.folder / "capacity-fine" / "results.json").read_text())["cases"]
        failure = min(case["collapse_load"] for case in cases)
        loads = [round(share * failure, -3) for share in SHARES]
        self.do("shakedown-fine", springline.shakedown, mesh="fine", loads=loads, passes=6)
        self.do("shakedown-both-ways-standard", springline.shakedown, loads=loads[1], passes=6, both_ways=True)

    def assumed(self):
        for number, overrides in enumerate(ASSUMED.values()):
            self.do(f"assumed-{number}-capacity", springline.capacity, overrides, at=[0.125])
            self.do(f"assumed-{number}-sweep", springline.sweep, overrides, speeds=FAST, frames="none")

    def shortcuts(self):
        """The same crossings as in the sweeps, made the long way or in single precision."""
        sweep = {"analysis": springline.sweep, "frames": "none"}
        self.do("shortcut-f32", speeds="30:120:30", loads=[10e3], precision="f32", **sweep)
        self.do("shortcut-steps", overrides={"statics.crossing": "steps"}, speeds=[100], loads=[10e3, 40e3], **sweep)
        # Only the dynamic peaks are compared, so the quasi-static reference, which costs far more here, is not made.
        scenario = springline.load(
            "prestwood", {"mesh.preset": "fine", "mesh.condense": False, "sweep.loads": "10:40:30 kN/m"}
        )
        with studying("sweep", scenario, {"out": self.folder / "shortcut-plain", **self.options}) as study:
            bench, trains = settle(study), convoys_at(scenario, "sweep")
            records = study.run("Plain stepping", [task_of(bench, convoy, 100.0) for convoy in trains])
            cases = [
                {"load": convoy.load, "speed": 100, "peak_radial": peaks(record, bench.channels.radial).max()}
                for convoy, record in zip(trains, records, strict=True)
            ]
            study.folder.write("results.json", json.dumps({"cases": cases}))


PARTS = ("capacity", "field_test", "sweep", "figures", "shakedown", "shortcuts", "assumed", "methods", "moving")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--out", type=Path, default=Path("results/paper"))
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    for part in arguments.parts or PARTS:
        getattr(Paper(arguments.out, arguments.threads), part)()


if __name__ == "__main__":
    main()
