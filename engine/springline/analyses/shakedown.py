"""Whether repeated quasi-static crossings settle down, ratchet, or bring the bridge down."""

import os
from dataclasses import asdict
from typing import Unpack

import numpy as np

from springline.analyses.bench import Bench
from springline.analyses.crossing import history_of
from springline.analyses.equilibrium import checks_of, model_assumptions, require_bridge, settle
from springline.analyses.options import Options, ScenarioLike, Values, resolve
from springline.analyses.passage import Passage, peaks
from springline.analyses.standing import confirmed
from springline.analyses.store import Checkpoint, Record
from springline.analyses.study import Task, studying
from springline.output.film import Film, Frame
from springline.output.shakedown import SETTLED, ShakedownCase, ShakedownResult
from springline.scenario.trains import Convoy, convoys_at
from springline.solver.loads import Loading
from springline.solver.phases import Watch, relax
from springline.solver.runner import Job
from springline.solver.state import State

CARE = 2.5  # ratcheting takes time, so the load glides this much more slowly than in a sweep's reference


def shakedown(
    scenario: ScenarioLike,
    loads: Values | None = None,
    *,
    passes: int | None = None,
    both_ways: bool | None = None,
    train: str | os.PathLike[str] | None = None,
    width: float | str | None = None,
    **options: Unpack[Options],
) -> ShakedownResult:
    """Cross slowly again and again at each load [N/m, or with units], one way or `both_ways`."""
    given = {"shakedown.loads": loads, "shakedown.passes": passes, "shakedown.both_ways": both_ways}
    resolved = resolve(scenario, options, given | {"train.name": train, "train.width": width})
    require_bridge(resolved, "shakedown")
    trains, asked = convoys_at(resolved, "shakedown"), resolved.shakedown
    headings = [resolved.train.heading * (-1 if asked.both_ways and i % 2 else 1) for i in range(asked.passes)]
    with studying("shakedown", resolved, options) as study:
        bench = settle(study)
        tasks = [
            Task(
                repeated_passes,
                {"convoy": asdict(c), "headings": headings},
                asked.passes * _passage(bench, c, 1).expected_steps(),
            )
            for c in trains
        ]
        records = study.run("Passes", tasks)
        records = confirmed(study, tasks, records, [record["passes"][0] for record in records])
        cases = [_case(bench, convoy, headings, record) for convoy, record in zip(trains, records, strict=True)]
        for case in cases:
            if case.verdict == "shakedown" and _still_yields(case):
                study.warn(
                    f"Under {case.label} the ring has settled, but each pass still does "
                    f"{case.plastic_work[-1]:.3g} J/m "
                    "of plastic work. The material yields to and fro, which is not shakedown in the strict sense."
                )
        films = [
            Film(
                f"Residual state, {case.label}", [Frame(**frame) for frame in record["frames"]], "pass", from_first=True
            )
            for case, record in zip(cases, records, strict=True)
        ]
        rule = (
            "A load shakes down if its last pass (both ways, its last two) leaves under "
            f"{SETTLED:.0%} of its peak displacement."
        )
        return study.finish(
            ShakedownResult(
                checks=checks_of(study, [one for record in records for one in record["passes"]]),
                **study.common(),
                assumptions=[*model_assumptions(resolved), rule],
                films=films[::-1],
                cases=cases,
                both_ways=asked.both_ways,
                effective_width=resolved.train.width if resolved.train.name else None,
                shakedown_limit=_limit(cases),
            )
        )


def _passage(bench: Bench, convoy: Convoy, heading: int, stepped: bool = False) -> Passage:
    stepped = stepped or bench.scenario.statics.crossing == "steps"
    return Passage(bench, convoy, 0.0, heading, stepped=stepped, care=CARE, most_rows=1000)


def repeated_passes(bench: Bench, question: Record, checkpoint: Checkpoint) -> Job[Record]:
    convoy, state = Convoy.from_record(question["convoy"]), bench.start()
    r = checkpoint.resume() or {
        "state": state.as_record(),
        "pass": None,
        "passes": [],
        "frames": [bench.frame(state, 0.0)],
    }
    state = bench.restore(r.pop("state"))
    for heading in question["headings"][len(r["passes"]) :]:
        passage = _passage(bench, convoy, heading, question.get("stepped", False))
        r["pass"] = r["pass"] or (yield from passage.begin(state))
        yield from passage.run(state, r["pass"], lambda: checkpoint.offer(r | {"state": state.as_record()}))
        done, r["pass"] = r["pass"], None
        r["passes"].append(done)
        if done["status"] == "crossed":
            unloaded = yield from relax(bench.layout, state, Loading(), bench.relaxation(), Watch(bench.has_collapsed))
            done["status"] = "collapsed" if unloaded.status == "collapsed" else "crossed"
        r["frames"].append(bench.frame(state, len(r["passes"])))
        if done["status"] == "collapsed":
            break
        done |= {"residual": state.gauges.value.copy(), "lost": _losses(state)}
    return r


def _losses(state: State) -> list[float]:
    """Plastic and frictional work so far [J/m]."""
    return [float(state.zones.plastic_work.sum()), float(state.contacts.work.sum()) + state.retired_work]


def _case(bench: Bench, convoy: Convoy, headings: list[int], record: Record) -> ShakedownCase:
    start, radial = bench.start(), bench.channels.radial
    crossed = [one for one in record["passes"] if one["status"] == "crossed"]
    residuals = np.array([start.gauges.value, *(one["residual"] for one in crossed)])[:, radial]
    losses = np.diff([_losses(start), *(one["lost"] for one in crossed)], axis=0)
    peak = np.array([peaks(one, radial).max() for one in crossed])
    verdict, settled_on = "collapsed", None
    if len(crossed) == len(headings):
        cycle = len(set(headings))  # there and back is one cycle: each way leaves a state of its own
        left = np.abs(residuals[cycle:] - residuals[:-cycle]).max(axis=1) / cycle >= SETTLED * peak[cycle - 1 :]
        verdict = "ratcheting" if left[-1] else "shakedown"
        settled_on = None if left[-1] else int(np.flatnonzero(left).max(initial=-1)) + cycle
    return ShakedownCase(
        load=convoy.load,
        train=convoy.name,
        verdict=verdict,
        settled_after=settled_on,
        collapsed_on=len(record["passes"]) if verdict == "collapsed" else None,
        residual_increments=np.abs(np.diff(residuals, axis=0)).max(axis=1),
        residual_displacements=np.abs(residuals[1:] - residuals[0]).max(axis=1),
        peak_radial=peak,
        plastic_work=losses[:, 0],
        friction_work=losses[:, 1],
        histories=[
            history_of(bench, convoy, heading, 0.0, one)
            for heading, one in zip(headings, record["passes"], strict=False)
        ],
    )


def _still_yields(case: ShakedownCase) -> bool:
    """Whether plastic work has stopped falling, at more than a tenth of the load times the ring's peak displacement."""
    return bool(case.plastic_work[-1] > max(0.9 * case.plastic_work[-2], 0.1 * case.load * case.peak_radial[-1]))


def _limit(cases: list[ShakedownCase]) -> tuple[float | None, float | None]:
    """The loads between which the shakedown limit lies. None where no load was tried on that side."""
    above = min((case.load for case in cases if case.verdict != "shakedown"), default=None)
    return max((case.load for case in cases if above is None or case.load < above), default=None), above
