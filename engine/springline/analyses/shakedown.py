"""Whether repeated quasi-static crossings settle down, ratchet, or bring the bridge down."""

import math
import os
from dataclasses import asdict, replace
from itertools import islice
from typing import Unpack

import numpy as np

from springline.analyses.bench import Bench
from springline.analyses.crossing import history_of
from springline.analyses.equilibrium import checks_of, model_assumptions, require_bridge, settle
from springline.analyses.methods.search import Search
from springline.analyses.options import Options, ScenarioLike, Values, resolve
from springline.analyses.passage import Passage, peaks
from springline.analyses.standing import Trial, as_it_stands, before_the_peak, confirmed
from springline.analyses.store import Checkpoint, Record
from springline.analyses.study import Study, Task, studying
from springline.output.film import Film, Frame
from springline.output.shakedown import ShakedownCase, ShakedownResult
from springline.railway import settling
from springline.railway.placing import Placement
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
    given = {"loads": loads, "passes": passes, "both_ways": both_ways, "train": train, "width": width}
    resolved = resolve("shakedown", scenario, options, given)
    require_bridge(resolved, "shakedown")
    trains, asked = convoys_at(resolved, "shakedown"), resolved.shakedown
    headings = [resolved.train.heading * (-1 if asked.both_ways and i % 2 else 1) for i in range(asked.passes)]
    with studying("shakedown", resolved, options) as study:
        bench = settle(study)
        search = Search(study, "explicit")
        patterns = [search.travelling_patterns(train) for train in trains]
        every = [pattern for own in patterns for pattern in own]
        done = iter(zip(every, _crossed_repeatedly(study, every, headings), strict=True))
        cases, records = [], []
        for own in patterns:
            tried = [(_case(bench, pattern, headings, record), record) for pattern, record in islice(done, len(own))]
            case, record = max(tried, key=lambda pair: _severity(pair[0]))
            _warn(study, case, record)
            cases.append(case)
            records.append(record)
        films = [
            Film(
                f"Residual state, {case.label}", [Frame(**frame) for frame in record["frames"]], "pass", from_first=True
            )
            for case, record in zip(cases, records, strict=True)
        ]
        return study.finish(
            ShakedownResult(
                checks=checks_of(study, [one for record in records for one in record["passes"]]),
                **study.common(),
                assumptions=[*model_assumptions(resolved), settling.RULE],
                films=films[::-1],
                cases=cases,
                both_ways=asked.both_ways,
                effective_width=resolved.train.width if resolved.train.name else None,
                shakedown_limit=_limit(cases),
            )
        )


def _crossed_repeatedly(study: Study, patterns: list[Placement], headings: list[int]) -> list[Record]:
    """Each pattern's record. A load that glides across must also stand wherever it can be, facing each way."""
    bench, convoys = study.bench, [pattern.travelling() for pattern in patterns]
    tasks = [
        Task(
            repeated_passes,
            {"convoy": asdict(convoy), "headings": headings},
            len(headings) * _passage(bench, convoy, 1).expected_steps(),
        )
        for convoy in convoys
    ]
    records = study.run("Passes", tasks)
    trials: list[list[Trial]] = []
    for pattern, convoy, record in zip(patterns, convoys, records, strict=True):
        trials.append([])
        if record["passes"][0]["status"] == "crossed":
            trials[-1] += before_the_peak(bench, convoy, headings[0], record["passes"][0])
            for deck in (replace(bench.deck, heading=heading) for heading in sorted(set(headings))):
                if pattern.is_load_model:
                    heads = [pattern.head, *(placement.head for placement in deck.placements(pattern.train))]
                    trials[-1] += [as_it_stands(convoy, head, deck.heading) for head in heads]
                else:
                    trials[-1] += [(placement.load, convoy.load) for placement in deck.placements(convoy)]
    return confirmed(study, tasks, records, trials)


def _severity(case: ShakedownCase) -> tuple[int, float]:
    rank = settling.FROM_BEST_TO_WORST.index(case.verdict)
    return rank, -case.collapsed_on if case.collapsed_on else float(case.peak_radial[-1])


def _warn(study: Study, case: ShakedownCase, record: Record) -> None:
    if case.verdict != "collapsed" and (unconverged := sum(one["unconverged"] for one in record["passes"])):
        study.warn(
            f"Under {case.label}, {unconverged} static states found no equilibrium. Not converging is not standing, "
            "so it may be collapsing. Raise statics.most_cycles."
        )
    elif case.verdict == "undecided":
        study.warn(f"Under {case.label}, {len(case.peak_radial)} passes are too few to decide. Raise --passes.")
    if case.verdict in ("shakedown", "undecided") and _still_yields(case):
        study.warn(
            f"Under {case.label}, each pass still does {case.plastic_work[-1]:.3g} J/m of plastic work. Even if the "
            "ring settles, the material yields to and fro, which is not shakedown in the strict sense."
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
            done["unconverged"] += unloaded.status == "unconverged"
        r["frames"].append(bench.frame(state, len(r["passes"])))
        if done["status"] == "collapsed":
            break
        done |= {"residual": state.gauges.value.copy(), "lost": _losses(state)}
    return r


def _losses(state: State) -> list[float]:
    """Plastic and frictional work so far [J/m]."""
    return [float(state.zones.plastic_work.sum()), float(state.contacts.work.sum()) + state.retired_work]


def _case(bench: Bench, pattern: Placement, headings: list[int], record: Record) -> ShakedownCase:
    start, radial = bench.start(), bench.channels.radial
    crossed = [one for one in record["passes"] if one["status"] == "crossed"]
    residuals = np.array([start.gauges.value, *(one["residual"] for one in crossed)])[:, radial]
    losses = np.diff([_losses(start), *(one["lost"] for one in crossed)], axis=0)
    peak = np.array([peaks(one, radial).max() for one in crossed])
    verdict: settling.Verdict = "collapsed"
    settled_on, convoy = None, pattern.train
    if len(crossed) == len(headings):
        cycle = len(set(headings))
        shares = settling.shares_left(residuals, peak, cycle)
        verdict = "undecided" if any(one["unconverged"] for one in crossed) else settling.verdict_of(shares)
        settled_on = settling.settled_after(shares, cycle) if verdict == "shakedown" else None
    return ShakedownCase(
        load=convoy.load,
        train=convoy.name,
        pattern=pattern.in_travel() if pattern.is_load_model else None,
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
    """The loads between which the shakedown limit lies. None where no load was decided on that side."""
    doubtful = min((case.load for case in cases if case.verdict != "shakedown"), default=math.inf)
    below = max((case.load for case in cases if case.load < doubtful), default=None)
    return below, min((case.load for case in cases if case.verdict in ("ratcheting", "collapsed")), default=None)
