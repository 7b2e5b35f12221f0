"""The collapse load, by one or more methods."""

import os
from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Unpack

import numpy as np

from springline.analyses.bench import Bench
from springline.analyses.equilibrium import checks_of, model_assumptions, require_bridge, settle
from springline.analyses.methods import explicit
from springline.analyses.methods.catalogue import METHODS
from springline.analyses.options import Options, ScenarioLike, Values, resolve
from springline.analyses.store import Record
from springline.analyses.study import Study, Task, studying
from springline.model.build import Structure
from springline.output.capacity import CapacityCase, CapacityResult, Hinge
from springline.output.film import Film, Frame
from springline.scenario.trains import Convoy, convoys

HIGH_STRESS = 2e6  # [Pa] a mean across a joint at which ordinary masonry starts to crush at its hinges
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
    given = {
        "capacity.at": at,
        "capacity.moving": moving,
        "capacity.method": method,
        "train.name": train,
        "train.width": width,
    }
    resolved = resolve(scenario, options, given)
    require_bridge(resolved, "capacity")
    asked, trains = resolved.capacity, convoys(resolved)
    if asked.moving and at is not None:
        raise resolved.error(("capacity", "at"), "cannot go with a moving load. Ask for one or the other.")
    if asked.moving and asked.method != ["explicit"]:
        raise resolved.error(("capacity", "method"), "cannot follow a moving load's history. Only explicit can.")
    with studying("capacity", resolved, options) as study:
        positions = _positions(study.structure, None if asked.moving else asked.at)
        cases: list[CapacityCase] = []
        films, checked, assumptions = [], [], model_assumptions(resolved)
        for name in _able(study, asked.method):
            method_, bench = METHODS[name], settle(study) if name == "explicit" else study.bench
            assumptions += method_.assumptions(resolved)
            if asked.moving:
                records = [explicit.moving(study, convoy, positions) for convoy in trains]
                places = [(convoy, None) for convoy in trains]
            else:
                places = [(convoy, position) for convoy in trains for position in positions]  # type: ignore[misc]
                tasks = [Task(method_.work, _question(bench, *place), explicit.EXPECTED_CYCLES) for place in places]
                records = study.run(f"Capacity, {name}", tasks)
            found = [_case(name, *place, record) for place, record in zip(places, records, strict=True)]
            weakest, record = min(zip(found, records, strict=True), key=lambda pair: pair[0].collapse_load or np.inf)
            if record.get("frames"):
                frames = [Frame(**frame) for frame in record["frames"]]
                films.append(
                    Film(weakest.label, frames, method_.clock, from_first=True, model=method_.own_model(bench))
                )
            cases += found
            checked += records
        _warn(study, cases, explicit.heaviest_load(study.bench))
        checks = checks_of(study, checked)
        effective_width = resolved.train.width if resolved.train.name else None
        common: Record = study.common() | {"checks": checks, "assumptions": assumptions, "films": films}
        return study.finish(CapacityResult(**common, cases=cases, moving=asked.moving, effective_width=effective_width))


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


def _positions(structure: Structure, at: list[float] | None) -> list[float]:
    """Those asked for `at`, or sixteenths of each span: up to the middle if the bridge and the load are symmetric."""
    scenario, model, bridge = structure.scenario, structure.model, structure.bridge
    assert bridge
    low, high = model.points[model.surface[[0, -1]], 0] / bridge.span
    if at:
        if off := [position for position in at if not low <= position <= high]:
            raise scenario.error(
                ("capacity", "at"),
                f"has {off[0]:g}, which is off the model. A position is x over the span: {low:.3f} to {high:.3f}.",
            )
        return at
    positions = np.concatenate([np.linspace(*ends, 17) for ends in bridge.openings]) / bridge.span
    if scenario.train.name:  # the worst may be when its first axles have already left, or LM71's have not arrived
        beyond = np.arange(1, 10) / 16 * bridge.shortest_span / bridge.span
        both = convoys(scenario)[0].spread
        before = -beyond[::-1] if both or scenario.train.heading < 0 else beyond[:0]
        positions = np.concatenate([before, positions, 1 + beyond if both or scenario.train.heading > 0 else []])
        positions = positions[(low <= positions) & (positions <= high)]
    halved = bridge.symmetric and not scenario.train.name
    return [round(float(position), 6) for position in positions if position <= 0.5 + 1e-9 or not halved]


def _question(bench: Bench, convoy: Convoy, position: float | None) -> Record:
    x = (position or 0.0) * bench.bridge.span
    return {"convoy": asdict(convoy.at_load(1.0)), "x": x, "heading": bench.scenario.train.heading}


def _case(method: str, convoy: Convoy, position: float | None, record: Record) -> CapacityCase:
    values = {field.name: record[field.name] for field in fields(CapacityCase) if field.name in record}
    load = record["collapse_load"]
    values |= {
        "hinges": [Hinge(**hinge) for hinge in record.get("hinges", [])],
        "position": record.get("position", position),
    }
    return CapacityCase(
        method=method, train=convoy.name, factor=load / convoy.load if load and convoy.name else None, **values
    )


def _warn(study: Study, cases: list[CapacityCase], heaviest: float) -> None:
    for case in cases:
        if case.collapse_load is None:
            study.warn(
                f"Nothing fails for {case.label}, up to {heaviest / 1e3:,.0f} kN/m, which would crush any masonry. "
                "Crushing governs: set joints.masonry.crushing and use the limit method."
            )
        elif case.last_equilibrium_load is not None and case.collapse_load > MUCH * case.last_equilibrium_load:
            study.warn(
                f"For {case.label}, equilibrium was last reached at {case.last_equilibrium_load / 1e3:.4g} kN/m, "
                f"but the bridge stood until {case.collapse_load / 1e3:.4g} kN/m. Failing to converge is not collapse."
            )
    masonry = study.structure.scenario.joints.masonry
    blind = [case for case in cases if not (case.method == "limit" and masonry and masonry.crushing)]
    weakest = min(blind, key=lambda case: case.collapse_load or np.inf, default=None)
    if weakest and weakest.collapse_load and (weakest.joint_stress or 0) > HIGH_STRESS:
        study.warn(
            f"For {weakest.label}, a joint carries a mean of "
            f"{(weakest.joint_stress or 0) / 1e6:.2g} MPa at collapse, and a "
            "hinge far more, so the masonry may crush first. The limit method with joints.masonry.crushing shows that."
        )
    if any(case.method == "limit" and case.sliding_joints for case in cases):
        study.warn(
            "Sliding governs in the limit method, which can then overestimate. Check it with the explicit method."
        )
