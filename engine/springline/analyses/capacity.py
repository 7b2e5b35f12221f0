"""The collapse load, by one or more methods."""

import os
from collections.abc import Sequence
from dataclasses import fields
from itertools import groupby
from typing import Unpack

from springline.analyses.bench import Bench
from springline.analyses.equilibrium import checks_of, model_assumptions, require_bridge, settle
from springline.analyses.methods import explicit, limit
from springline.analyses.methods.catalogue import METHODS
from springline.analyses.methods.moving import moving as crawling
from springline.analyses.methods.search import Rating, Search
from springline.analyses.options import Options, ScenarioLike, Values, resolve
from springline.analyses.store import Record
from springline.analyses.study import Study, studying
from springline.output.capacity import CapacityCase, CapacityResult, Hinge, OtherHinge, Sliding
from springline.output.film import Film, Frame
from springline.railway.governing import governing
from springline.scenario.trains import Convoy, convoys

HIGH_STRESS = 2e6  # [Pa] a mean across a joint at which ordinary masonry starts to crush at its hinges
MOST_WARNED = 12  # cases that each get their own warnings; with more, only the weakest do
MUCH = 1.1  # a collapse load this far above the last equilibrium is worth a warning


def capacity(
    scenario: ScenarioLike,
    at: Values | None = None,
    *,
    moving: bool | None = None,
    method: str | Sequence[str] | None = None,
    train: str | os.PathLike[str] | None = None,
    width: float | str | None = None,
    **options: Unpack[Options],
) -> CapacityResult:
    """The collapse load at positions `at` (x over the span), or of a load `moving` slowly across.

    `method` is any of "explicit" (the default), "limit", "unilateral" and "damage".
    """
    given = {"at": at, "moving": moving, "method": method, "train": train, "width": width}
    resolved = resolve("capacity", scenario, options, given)
    require_bridge(resolved, "capacity")
    asked, trains = resolved.capacity, convoys(resolved)
    if asked.moving and at is not None:
        raise resolved.error(("capacity", "at"), "cannot go with a moving load. Ask for one or the other.")
    if asked.moving and asked.method != ["explicit"]:
        raise resolved.error(("capacity", "method"), "cannot follow a moving load's history. Only explicit can.")
    with studying("capacity", resolved, options) as study:
        positions = None if asked.moving else asked.at
        _check_positions(study.bench, trains, positions or [])
        cases: list[CapacityCase] = []
        films, checked, assumptions = [], [], model_assumptions(resolved)
        for name in _able(study, asked.method):
            bench = settle(study) if name == "explicit" else study.bench
            assumptions += METHODS[name].assumptions(resolved)
            ratings = _ratings(study, name, trains, positions)
            weakest = governing(ratings)
            for rating in ratings:
                record = rating.record
                if name == "limit":
                    record = limit.explained(bench, rating.placement.load, record, filmed=rating is weakest)
                cases.append(_case(bench, name, rating, record))
                checked.append(record)
                if rating is weakest and record.get("frames"):
                    frames, own_model = [Frame(**frame) for frame in record["frames"]], METHODS[name].own_model(bench)
                    films.append(Film(cases[-1].label, frames, METHODS[name].clock, from_first=True, model=own_model))
        _warn_of_the_search(study, trains, positions)
        _warn(study, cases, searched=not positions)
        checks = checks_of(study, checked)
        common: Record = study.common() | {"checks": checks, "assumptions": assumptions, "films": films}
        return study.finish(
            CapacityResult(
                **common,
                cases=cases,
                moving=asked.moving,
                effective_width=resolved.train.width if resolved.train.name else None,
                searched=not positions,
            )
        )


def _ratings(study: Study, method: str, trains: list[Convoy], positions: list[float] | None) -> list[Rating]:
    search = Search(study, method)
    if study.structure.scenario.capacity.moving:
        return [crawling(study, search, train) for train in trains]
    return [
        rating
        for train in trains
        for rating in (search.at(train, positions) if positions else search.everywhere(train))
    ]


def _able(study: Study, names: list[str]) -> list[str]:
    """The methods that can take this scenario. Each says what it cannot take, and what it leaves out."""
    able, refusals = [], []
    for name in names:
        if obstacle := METHODS[name].obstacle(study.structure):
            others = [other for other, method in METHODS.items() if not method.obstacle(study.structure)]
            refusals.append(f"{name} cannot handle {obstacle}. Use {' or '.join(others)}, which can.")
        else:
            able.append(name)
            for omission in METHODS[name].omissions(study.structure):
                study.warn(f"The {name} method {omission}")
    if not able:
        raise study.structure.scenario.error(("capacity", "method"), f"will not do: {refusals[0]}")
    for refusal in refusals:
        study.warn(f"A method is left out: {refusal}")
    return able


def _check_positions(bench: Bench, trains: list[Convoy], positions: list[float]) -> None:
    ranges = [bench.deck.positions_on_model(train) for train in trains]
    low, high = min(low for low, _ in ranges), max(high for _, high in ranges)
    if off := [position for position in positions if not low <= position <= high]:
        raise bench.scenario.error(
            ("capacity", "at"),
            f"has {off[0]:g}, which is off the model. A position is x over the span: {low:.3f} to {high:.3f}.",
        )


def _case(bench: Bench, method: str, rating: Rating, record: Record) -> CapacityCase:
    values = {field.name: record[field.name] for field in fields(CapacityCase) if field.name in record}
    placement, span = rating.placement, bench.bridge.span
    train, load = placement.train, rating.collapse_load
    unbroken = bench.scenario.capacity.moving and load is None
    values |= {
        "hinges": [Hinge(**hinge) for hinge in record.get("hinges", [])],
        "other_hinges": [OtherHinge(**hinge) for hinge in record.get("other_hinges", [])],
        "sliding": [Sliding(**seam) for seam in record.get("sliding", [])],
    }
    return CapacityCase(
        method=method,
        train=train.name,
        position=None if unbroken else bench.deck.position(placement),
        factor=load / train.load if load is not None and train.name else None,
        assessment_load=rating.assessment_load,
        nominal_load=train.load,
        pattern=placement.in_words(span) if train.name else None,
        axle_positions=[round(placement.x_of(axle) / span, 6) for axle in placement.axles],
        loaded_lengths=[(start / span, end / span) for start, end in placement.lengths],
        **values,
    )


def _warn_of_the_search(study: Study, trains: list[Convoy], positions: list[float] | None) -> None:
    """Of what a train can do that was not tried."""
    scenario = study.structure.scenario
    if positions and scenario.train.name:
        study.warn(
            "The train stood only at the positions that were asked for, by --at or capacity.at, and another may be "
            "far worse. Leave them out to search for the worst."
        )
    elif not study.bench.deck.symmetric and not all(train.symmetric for train in trains):
        other = "reverse" if scenario.train.heading > 0 else "forward"
        study.warn(
            "Neither the bridge nor the train is the same from both ends, and the train faced only one way. "
            f"If it runs both ways, try --set train.direction={other} too."
        )


def _warn(study: Study, cases: list[CapacityCase], searched: bool) -> None:
    weakest = [governing(own) for _, own in groupby(cases, lambda case: (case.method, case.train))]
    heaviest = explicit.heaviest_load(study.bench)
    told = weakest if searched or len(cases) > MOST_WARNED else cases
    for case in told:
        if case.assessment_load is None:
            study.warn(
                f"Nothing fails for {case.label}, up to {heaviest / 1e3:,.0f} kN/m, which would crush any masonry. "
                "If that load is on the arch, crushing governs: set joints.masonry.crushing and use the limit method."
            )
        elif (case.collapse_load or heaviest) > MUCH * case.assessment_load:
            study.warn(
                f"For {case.label}, equilibrium was last reached at {case.assessment_load / 1e3:.4g} kN/m, but the "
                f"bridge did not run away below {(case.collapse_load or heaviest) / 1e3:.4g} kN/m. Not converging is "
                "not standing, so assess with the first. A larger statics.most_cycles may raise it."
            )
    masonry = study.structure.scenario.joints.masonry
    without_crushing = [case for case in weakest if not (case.method == "limit" and masonry and masonry.crushing)]
    if (
        without_crushing
        and (case := governing(without_crushing)).collapse_load
        and (case.joint_stress or 0) > HIGH_STRESS
    ):
        study.warn(
            f"For {case.label}, a joint carries a mean of {(case.joint_stress or 0) / 1e6:.2g} MPa at collapse, and a "
            "hinge far more, so the masonry may crush first. The limit method with joints.masonry.crushing shows that."
        )
    if any(case.method == "limit" and case.failure == "sliding" for case in told):
        study.warn(
            "Sliding governs in the limit method, which can then overestimate. Check it with the explicit method."
        )
    elif any(case.method == "limit" and case.sliding for case in told):
        study.warn(
            "Blocks slide in the limit method's mechanism, so it can overestimate. Check it with the explicit method."
        )
