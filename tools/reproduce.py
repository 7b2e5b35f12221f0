"""The study of Forgács, Sarhosis and Ádány (2021) on the fine mesh, the 1987 field test, and the checks around them.

    python tools/reproduce.py [--out results/paper] [PART ...]

Stop it at any time: the same command carries on. `python tools/validation.py` then makes the manual's tables and
figures of what it has left.
"""

import argparse
import json
import shutil
from pathlib import Path

import numpy as np

import springline
from springline.analyses.crossing import crossings
from springline.analyses.equilibrium import settle
from springline.analyses.passage import peaks
from springline.analyses.study import Task, studying
from springline.analyses.sweep import task_of
from springline.cli.display import Terminal
from springline.scenario.trains import convoys_at
from springline.scenario.units import GRAVITY
from springline.solver.readout import at_all_nodes
from springline.solver.search import search
from springline.solver.state import State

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

    def capacity(self, mesh):
        self.do(f"capacity-{mesh}", springline.capacity, mesh=mesh)
        self.do(f"modes-{mesh}", springline.modes, mesh=mesh)

    def field_test(self, mesh):
        self.do(f"field-test-{mesh}", springline.capacity, scenario="prestwood-test", mesh=mesh)

    def sweep(self, mesh):
        self.do(f"sweep-{mesh}", springline.sweep, mesh=mesh, loads="10:50:10 kN/m", frames="none")

    def one_load(self, mesh):
        """The pictures that show 40 kN/m alone."""
        whole, own = self.folder / f"sweep-{mesh}", self.folder / f"speeds-{mesh}"
        if whole.exists() and not own.exists():  # its cases are all among the sweep's
            shutil.copytree(whole, own)
        self.do(own.name, springline.sweep, mesh=mesh, frames="none")
        self.do(f"first-pass-{mesh}", springline.sweep, mesh=mesh, speeds="30:120:30", passes=1, frames="none")
        self.do(f"cross-{mesh}", springline.cross, mesh=mesh, speed=90, passes=1)

    def shakedown(self, mesh):
        """Against the lowest failure load at a fixed position."""
        cases = json.loads((self.folder / f"capacity-{mesh}" / "results.json").read_text())["cases"]
        failure = min(case["collapse_load"] for case in cases)
        loads = [round(share * failure, -3) for share in SHARES]
        self.do(f"shakedown-{mesh}", springline.shakedown, mesh=mesh, loads=loads, passes=6)
        self.do(f"both-ways-{mesh}", springline.shakedown, mesh=mesh, loads=loads[1], passes=6, both_ways=True)

    def moving(self, mesh):
        self.do(f"moving-{mesh}", springline.capacity, mesh=mesh, moving=True)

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
        sweep = {"analysis": springline.sweep, "frames": "none"}
        self.do("shortcut-f32", speeds="30:120:30", loads=[10e3], precision="f32", **sweep)
        self.do("shortcut-steps", overrides={"statics.crossing": "steps"}, speeds=[100], loads=[10e3, 40e3], **sweep)
        self.condensing()

    def condensing(self):
        """Dynamic peaks alone: the quasi-static reference costs far more than they do when nothing is condensed."""
        bench, records = self._dynamic_peaks("shortcut-condensed", True)
        self._dynamic_peaks("shortcut-plain", False)
        self._dynamic_peaks("shortcut-last-pass", False, (bench, records))

    def _dynamic_peaks(self, name, condense, earlier=None):
        """Five passes; or only the last, from the states that an `earlier` bench and its records had before theirs."""
        overrides = {"mesh.preset": "fine", "mesh.condense": condense, "sweep.loads": "10:40:30 kN/m"}
        scenario = springline.load("prestwood", overrides)
        with studying("sweep", scenario, {"out": self.folder / name, **self.options}) as study:
            trains, bench = convoys_at(scenario, "sweep"), study.bench
            if earlier:
                starts = [uncondensed(earlier[0], record["before"], bench) for record in earlier[1]]
                bench.settled = earlier[0].settled | {
                    "state": uncondensed(earlier[0], earlier[0].settled["state"], bench)
                }
                questions = [
                    task_of(bench, c, 100.0).question | {"passes": 1, "before": s}
                    for c, s in zip(trains, starts, strict=True)
                ]
                tasks = [Task(crossings, question) for question in questions]
            else:
                tasks = [task_of(settle(study), convoy, 100.0) for convoy in trains]
            records = study.run(name, tasks)
            cases = [
                {"load": convoy.load, "speed": 100, "peak_radial": peaks(record, bench.channels.radial).max()}
                for convoy, record in zip(trains, records, strict=True)
            ]
            study.folder.write("results.json", json.dumps({"cases": cases}))
        return bench, records


def uncondensed(source, record, target):
    """The record of a state at rest on the `source` bench, for a bench that steps every node of the same model."""
    old, layout = source.restore(record), target.layout
    state, same = State.unstressed(layout), layout.place[source.layout.nodes]
    state.nodes.set(displacement=at_all_nodes(source.layout, old)[0][layout.nodes], load=layout.weight((0, -GRAVITY)))
    state.nodes.set(applied=state.nodes.load)
    state.nodes.applied[same] += old.nodes.applied - old.nodes.load  # the reactions that the far boundaries keep
    state.nodes.spring[same], state.nodes.axle_load[same] = old.nodes.spring, old.nodes.axle_load
    for name, column in vars(old.zones).items():
        values = np.zeros(len(layout.model.zones))
        values[source.layout.stepped_zones] = column[source.layout.zone_place]
        getattr(state.zones, name)[layout.zone_place] = values[layout.stepped_zones]
    state.contacts, state.released, state.searched = old.contacts, old.released, True
    state.contacts.nodes[:] = same[old.contacts.nodes]
    search(layout, state)
    return state.as_record()


ON_EACH_MESH = ("capacity", "field_test", "sweep", "one_load", "shakedown", "moving")
ONCE = ("shortcuts", "assumed", "methods")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(ON_EACH_MESH + ONCE))
    parser.add_argument("--out", type=Path, default=Path("results/paper"))
    parser.add_argument("--mesh", choices=("standard", "fine"), help="only this one")
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - {*ON_EACH_MESH, *ONCE}:
        parser.error(f"there is no part {unknown.pop()}")
    paper = Paper(arguments.out, arguments.threads)
    for part in arguments.parts or ON_EACH_MESH + ONCE:
        meshes = [arguments.mesh] if arguments.mesh else ["standard", "fine"]
        for given in [[mesh] for mesh in meshes] if part in ON_EACH_MESH else [[]]:
            getattr(paper, part)(*given)


if __name__ == "__main__":
    main()
