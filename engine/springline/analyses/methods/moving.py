"""The largest load that can crawl across, with equilibrium at every step."""

from dataclasses import asdict, replace

from springline.analyses.bench import Bench
from springline.analyses.methods import explicit
from springline.analyses.methods.bracket import Bracket, rounded
from springline.analyses.methods.search import Rating, Search
from springline.analyses.passage import Passage
from springline.analyses.store import Checkpoint, Record
from springline.analyses.study import Study, Task
from springline.railway.governing import governing, load_to_assess_with
from springline.scenario.trains import Convoy
from springline.solver.runner import Job

LOWER = 0.91  # each trial's share of the last, until one crosses: a moving load seldom loses more than a tenth


def crawl(bench: Bench, question: Record, checkpoint: Checkpoint) -> Job[Record]:
    """One quasi-static crossing from the self-weight state."""
    convoy, heading = Convoy.from_record(question["convoy"]), question["heading"]
    passage = Passage(bench, convoy, 0.0, heading, stepped=True)
    r = checkpoint.resume() or {"state": bench.settled["state"]}
    state = bench.restore(r["state"])
    if "pass" not in r:
        r["pass"] = yield from passage.begin(state)

    def keep() -> None:
        if r["pass"]["status"] == "crossed":
            r["state"] = state.copy().as_record()
            checkpoint.offer(r)

    yield from passage.run(state, r["pass"], keep)
    done = {key: r["pass"][key] for key in ("status", "unconverged", "overlap", "ratio")}
    if done["status"] == "crossed":
        return done
    x = bench.route(convoy, heading)[0] + heading * r["pass"]["travelled"]
    return done | {"x": x} | explicit.failure(bench, bench.restore(r["state"]), state)


def moving(study: Study, search: Search, train: Convoy) -> Rating:
    """The train crosses in its worst standing pattern. A load that cannot stand somewhere cannot cross either."""
    bench, heading = study.bench, study.bench.deck.heading
    standing = governing(search.everywhere(train, each=False))
    if standing.collapse_load is None:
        return standing
    convoy = standing.placement.travelling()
    cycles = 2 * Passage(bench, convoy, 0.0, heading, stepped=True).expected_steps()
    crawls: dict[float, Record] = {
        standing.collapse_load: standing.record | {"status": "collapsed", "x": standing.tried.head}
    }

    def attempt(loads: list[float]) -> Bracket:
        questions = [{"convoy": asdict(convoy.times(load / train.load)), "heading": heading} for load in loads]
        label = f"Stepping across with {' and '.join(f'{load / 1e3:g}' for load in loads)} kN/m"
        records = study.run(label, [Task(crawl, question, cycles) for question in questions], "Moving load")
        crawls.update(zip(loads, records, strict=True))
        failed = min(load for load, record in crawls.items() if record["status"] == "collapsed")
        return Bracket(max((load for load in crawls if load < failed), default=0.0), failed)

    highest = standing.assessment_load or standing.collapse_load
    bracket = attempt([rounded(LOWER * highest), highest])
    while not bracket.closed:
        (middle,) = bracket.trials()
        if not bracket.carried:
            bracket = attempt([rounded(LOWER**2 * bracket.failed), rounded(LOWER * bracket.failed)])
        else:
            bracket = attempt([middle] if Bracket(bracket.carried, middle).closed else bracket.trials(2))
    doubtful = min(load for load, record in crawls.items() if record["status"] == "collapsed" or record["unconverged"])
    crossed = max((load for load in crawls if load < doubtful), default=0.0)
    record = {key: value for key, value in crawls[bracket.failed].items() if key != "curve"}
    record |= {"collapse_load": bracket.failed, "last_equilibrium_load": crossed, "crossed_load": crossed}
    fell = bench.deck.moved(standing.placement, record["x"])
    return replace(
        standing,
        tried=fell,
        record=record,
        assessment_load=load_to_assess_with(bracket.failed, crossed, explicit.heaviest_load(bench)),
    )
