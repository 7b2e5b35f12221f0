"""May these trains cross, and how fast?"""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np

from springline.analyses import assess_refinement, assess_strength, shakedown
from springline.analyses.analysis import Analysis, analysing, require_bridge
from springline.analyses.assess_resonance import Resonance
from springline.analyses.assess_strength import Capacity
from springline.analyses.capacity import case_of, frames_of
from springline.analyses.crossing_warnings import crossing_assumptions
from springline.analyses.mesh_warnings import warn_of_the_mesh
from springline.analyses.options import Options, ScenarioLike, documented, resolve
from springline.loading.methods.catalogue import METHODS
from springline.model.build import build
from springline.model.geometry import Array
from springline.output.assessment import AssessResult
from springline.railway import acceleration, crushing, settling, verdict
from springline.railway.acceleration import cutoff_frequency, track_allowance
from springline.railway.code_factors import FASTEST, CodeFactors, code_factors, determinant_length
from springline.railway.trains import AxleSet, names_to_assess, trains_named
from springline.railway.verdict import Criterion
from springline.railway.width import WidthOffer, offered_width
from springline.scenario.reader import load
from springline.scenario.schema import Scenario

TRACK_AND_FILL_RAISE = 2  # times, by which another sleeper spacing or fill can raise the deck's acceleration
MORE_PASSES = 3  # times shakedown.passes, if it is given, up to which an undecided shakedown goes on
TrainLike = str | os.PathLike[str]


@documented
def assess(
    scenario: ScenarioLike,
    train: TrainLike | Sequence[TrainLike] | None = None,
    *,
    width: float | str | None = None,
    line_speed: float | str | None = None,
    **options: Unpack[Options],
) -> AssessResult:
    """Judge strength, resonance and shakedown under some trains, and give one verdict and the permissible speed.

    Parameters
    ----------
    {scenario}
    train : str, path or list, optional
        Load models and CSV files of axles, as for `capacity`. By default `assessment.trains`, or else the scenario's
        train, or else LM71.
    width : float or str, optional
        The width [m] that carries an axle. By default `train.width`, or else the spread within `barrel_width`.
    line_speed : float or str, optional
        The line speed [m/s], or text such as "200 km/h". Every train but a static load model needs it.
    {options}

    Returns
    -------
    AssessResult
        The `verdict`, its `criteria`, the `governing` one and the `permissible_speed` [m/s].

    Raises
    ------
    {errors}
    """
    resolved = resolve("assess", scenario, options, {"train": train, "width": width, "line_speed": line_speed})
    require_bridge(resolved, "assess")
    resolved, offer = _with_a_width(resolved)
    kinds = _kinds_of_train(resolved)
    with analysing("assess", resolved, options) as analysis:
        analysis.put_weight_on()
        return analysis.finish(_Assessment(analysis, kinds, offer).result())


def _with_a_width(scenario: Scenario) -> tuple[Scenario, WidthOffer]:
    """It also refuses a ring that cannot crush."""
    structure = build(scenario)
    assert structure.bridge
    if not crushing.is_counted(structure.model, structure.bridge):
        raise scenario.error(
            ("joints", "masonry", "crushing"),
            'is missing, and assess needs it: railway arches often fail by crushing. Give it, as in "5 MPa".',
        )
    offer = offered_width(scenario, structure.bridge.cover)
    if scenario.train.width:
        return scenario, offer
    if not offer.barrel:
        raise scenario.error(
            ("train", "width"),
            f"is missing. An axle spreads over {offer.in_words()}. Give the width with --width, or give "
            "assessment.barrel_width, and the lesser of the two is used.",
        )
    return load(scenario, {"train.width": offer.width}), offer


def _kinds_of_train(scenario: Scenario) -> list[list[AxleSet]]:
    """Those of each name that was given, and each train once."""
    kinds, seen = [], dict[str | None, AxleSet]()
    for index, name in enumerate(names_to_assess(scenario)):
        path = ("assessment", "trains", index) if scenario.assessment.trains else ("train", "name")
        trains = trains_named(scenario, name, path)
        if any(seen.get(train.name, train) != train for train in trains):
            raise scenario.error(path, "has the name of another train. Rename its file.")
        if new := [train for train in trains if train.name not in seen]:
            kinds.append(new)
        seen |= {train.name: train for train in trains}
    moving = [trains[0].name for trains in kinds if not trains[0].is_static]
    if moving and not scenario.assessment.line_speed:
        raise scenario.error(
            ("assessment", "line_speed"), f'is missing, and {moving[0]} needs it. Use --line-speed "200 km/h", say.'
        )
    return kinds


class _Assessment:
    def __init__(self, analysis: Analysis, kinds: list[list[AxleSet]], offer: WidthOffer) -> None:
        self.analysis, self.scenario, self.kinds, self.offer = analysis, analysis.scenario, kinds, offer
        self.asked = self.scenario.assessment
        self.line_speed = self.asked.line_speed
        self.moving = [trains for trains in kinds if not trains[0].is_static]
        self.code = self._code_factors()
        self.resonance = self._resonance()
        self.up_to_each_speed = self.resonance.dynamic_factors() if self.resonance else {}
        self.dynamic = {train.name: self._dynamic_factor(train) for trains in kinds for train in trains}
        self.capacities = assess_strength.capacities(analysis, kinds, self.dynamic)
        if self.scenario.mesh.refine:
            assess_refinement.refine(self.capacities, self.dynamic)
        self.strengths = [capacity.judged(self.dynamic[capacity.train.name]) for capacity in self.capacities]

    def _code_factors(self) -> CodeFactors:
        """At the fastest that trains are run."""
        prepared = self.analysis.prepared
        speeds = [verdict.OVERSPEED * self.line_speed] if self.line_speed else []
        bridge, lowest = prepared.bridge, prepared.self_weight.frequencies[0]
        return code_factors(determinant_length(bridge), bridge.cover, lowest, speeds)

    def _resonance(self) -> Resonance | None:
        damping = self.scenario.damping
        if not (self.moving and self.line_speed and damping and damping.ratio):
            return None
        resonance = Resonance(self.analysis, self.moving, self.line_speed)
        resonance.find_peaks()
        return resonance

    def _dynamic_factor(self, train: AxleSet) -> float:
        code, maintenance = self.code, self.asked.maintenance
        if train.is_static:
            return code.phi2 if maintenance == "careful" else code.phi3
        if self.resonance:
            return float(self.up_to_each_speed[train.name][-1])
        return self._code_dynamic_factor()

    def _code_dynamic_factor(self) -> float:
        """Of a train that moves."""
        return self.code.phi_dash[0] + track_allowance(self.code.phi_double_dash[0], self.asked.maintenance)

    def result(self) -> AssessResult:
        analysis, resonance = self.analysis, self.resonance
        settles, passes = self._shakedown()
        speed = self._permissible_speed([*self._strength_criteria(), *self._resonance_criteria(), settles])
        criteria = [*self._strength_criteria(), *self._resonance_criteria(), settles]  # with any new crossings
        weakest = max(
            zip(self.capacities, self.strengths, strict=True), key=lambda pair: verdict.severity(pair[1].criterion)
        )[0]
        rating, prepared = weakest.explained(), weakest.study.subject
        needed = assess_strength.strength_needed(analysis, self.capacities, self.strengths)
        self._warn(criteria)
        if weakest.explicit:
            warn_of_the_mesh(analysis, weakest.explicit)
        by_use = sorted(zip(self.capacities, self.strengths, strict=True), key=lambda pair: -(pair[1].utilisation or 0))
        refined = [case_of(found.study.subject, "explicit", one) for found, _ in by_use for one in found.refined]
        evidence = [made.evidence for judged in passes for made in judged.repeated.passes]
        evidence += [one.found.evidence for found in self.capacities for one in found.explicit]
        evidence += [run.crossed.evidence for run in resonance.grid.runs.values()] if resonance else []
        common = analysis.common(evidence)
        common["assumptions"][:0] = self._assumptions()  # the factors come first
        return AssessResult(
            **common,
            films=[series] if rating and (series := frames_of(prepared, weakest.method, [rating])) else [],
            verdict=verdict.verdict_of(criteria),
            factored=self.asked.factors.are_given,
            criteria=criteria,
            permissible_speed=speed,
            line_speed=self.line_speed,
            effective_width=self._width,
            offered_width=self.offer.width,
            turning_width=self._turning_width(criteria),
            turning_strength=None if needed is None else needed * min(crushing.strengths(self.scenario)),
            strengths=self.strengths,
            cases=refined,
            code_factors=self.code,
            frequencies=np.array(analysis.prepared.self_weight.frequencies),
            mechanism=case_of(prepared, weakest.method, rating) if rating else None,
            series=[resonance.grid.series(k) for k in range(len(resonance.grid.services))] if resonance else [],
            headings=[service.heading for service in resonance.grid.services] if resonance else [],
        )

    @property
    def _width(self) -> float:
        assert self.scenario.train.width
        return self.scenario.train.width

    def _strength_criteria(self) -> Iterator[Criterion]:
        for trains in self.kinds:
            names = {train.name for train in trains}
            yield max((row.criterion for row in self.strengths if row.train in names), key=verdict.severity)

    def _resonance_criteria(self) -> Iterator[Criterion]:
        if self.resonance:
            yield from self.resonance.criteria()
        elif reason := self._why_resonance_is_unknown():
            for trains in self.moving or self.kinds[:1]:
                name = trains[0].name if len(trains) == 1 else "HSLM-A"
                yield Criterion(
                    name=verdict.ACCELERATION,
                    train=name or "",
                    verdict="undecided",
                    limit=acceleration.LIMIT,
                    note=reason,
                )

    def _why_resonance_is_unknown(self) -> str | None:
        """None if the code's factor stands in for it, or if no speed is asked about."""
        if self.moving:
            return "Resonance cannot be judged without damping. Add [damping]."
        if reason := self._why_phi_does_not_apply():
            return f"{reason}, so Φ does not cover resonance. Add a train that moves, such as HSLM-A."
        return None

    def _why_phi_does_not_apply(self) -> str | None:
        """At the line speed. None if it does, or if there is no line speed."""
        if not self.line_speed:
            return None
        if not self.code.frequency_in_range:
            low, high = self.code.frequency_range
            return f"The first frequency, {self.code.frequency:.1f} Hz, is outside {low:.1f} to {high:.1f} Hz"
        return "The line speed is above 200 km/h" if self.line_speed > FASTEST * (1 + 1e-9) else None

    def _shakedown(self) -> tuple[Criterion, list[shakedown.Judged]]:
        """Under the train that the bridge has least in hand for: a real one, if there is any."""
        in_service = [found for found in self.capacities if not found.train.is_static] or self.capacities
        heaviest = min(in_service, key=lambda found: found.carried / found.train.load)
        name = heaviest.train.name or ""
        if not heaviest.rating:
            return Criterion(name=verdict.SHAKEDOWN, train=name, verdict="undecided", note="Strength comes first."), []
        pattern = heaviest.rating.placement
        if not pattern.is_load_model:  # the rest of a long train repeats these axles, or lighter ones
            axles = tuple(pattern.train.axles[number] for number in sorted(pattern.axles))
            pattern = self.analysis.prepared.deck.place(replace(pattern.train, axles=axles), pattern.head)
        given = self.scenario.shakedown.passes
        passes = settling.Passes(given, MORE_PASSES * given) if given else settling.UNTIL_DECIDED
        (judged,) = shakedown.judge(self.analysis, [pattern], passes)
        shakedown.warn_of(self.analysis, judged)
        case = judged.case
        found: dict[str, tuple[verdict.Verdict, str]] = {
            "shakedown": ("adequate", f"It shakes down after pass {case.settled_after}."),
            "undecided": ("undecided", f"{len(case.peak_radial)} passes did not decide it. Raise shakedown.passes."),
            "ratcheting": ("inadequate", "It ratchets: what each pass leaves does not die away."),
            "collapsed": ("inadequate", f"It collapses on pass {case.collapsed_on}."),
        }
        criterion = Criterion(
            name=verdict.SHAKEDOWN,
            train=name,
            method="explicit",
            verdict=found[case.verdict][0],
            demand=case.share_left,
            limit=settling.ROUND_OFF if case.verdict == "ratcheting" else settling.SETTLED,
            note=found[case.verdict][1],
        )
        return criterion, [judged]

    def _permissible_speed(self, criteria: list[Criterion]) -> float | None:
        """None unless all that no speed limit could mend is adequate."""
        if not self.line_speed:
            return None
        if verdict.verdict_of(criteria) == "adequate":
            return self.line_speed
        static = {trains[0].name for trains in self.kinds if trains[0].is_static}
        open_to_speed = [
            criterion.name == verdict.ACCELERATION
            or (criterion.name == verdict.STRENGTH and criterion.train not in static and bool(self.resonance))
            for criterion in criteria
            if criterion.verdict != "adequate"
        ]
        if not all(open_to_speed):
            return None
        if not self.resonance:
            return FASTEST if self.code.frequency_in_range and not self.moving else None
        top = min(
            self._strong_enough_up_to(found, self.up_to_each_speed[found.train.name])
            for found in self.capacities
            if not found.train.is_static
        )
        allowed = self.resonance.fastest_allowed(top) if top >= 0 else None
        return None if allowed is None else verdict.permissible(self.resonance.grid.speeds[allowed], self.line_speed)

    @staticmethod
    def _strong_enough_up_to(capacity: Capacity, factors: Array) -> int:
        """The place of the last such speed, or −1."""
        return sum(capacity.judged(factor).verdict == "adequate" for factor in factors.tolist()) - 1

    def _turning_width(self, criteria: list[Criterion]) -> float | None:
        """Strength goes exactly with the width, and acceleration nearly so. None if either found no figure."""
        used = [one.utilisation for one in criteria if one.name == verdict.STRENGTH]
        if resonance := self.resonance:
            accelerations = [one.demand for one in criteria if one.name == verdict.ACCELERATION]
            used += [demand and demand / resonance.surely_allowed for demand in accelerations]
        return None if None in used else self._width * max(share or math.inf for share in used)

    def _warn(self, criteria: list[Criterion]) -> None:
        analysis, structure = self.analysis, self.analysis.structure
        analysis.warn_of_weightless_track()
        if self._width > self.offer.width * (1 + 1e-9):
            analysis.warn(f"The width of {self._width:g} m is more than an axle spreads over: {self.offer.in_words()}.")
        if min(self.asked.factors.traffic, self.asked.factors.crushing) < 1:
            analysis.warn("A factor on traffic or crushing is below 1. The first multiplies, and the second divides.")
        if obstacle := METHODS["limit"].obstacle(structure):
            analysis.warn(f"The limit method cannot handle {obstacle}, so strength rests on the explicit method alone.")
        for omission in METHODS["explicit"].omissions(structure):
            analysis.warn(f"The explicit method {omission}")
        if self.resonance:
            self.resonance.warn()
            self._warn_of_sensitive_acceleration(criteria)

    def _warn_of_sensitive_acceleration(self, criteria: list[Criterion]) -> None:
        used = max(one.utilisation or 0 for one in criteria if one.name == verdict.ACCELERATION)
        inputs = ["track.sleeper_spacing"] if self.scenario.track else []
        inputs += ["fill.young", "fill.extent"] if self.scenario.fill else []
        if inputs and used > 1 / TRACK_AND_FILL_RAISE:
            self.analysis.warn(
                f"The deck's acceleration reaches {used:.2f} times its limit, and other values of "
                f"{', '.join(inputs)} can double or halve it. Vary those that you have not measured."
            )

    def _assumptions(self) -> Iterator[str]:
        factors, code, careful = self.asked.factors, self.code, self.asked.maintenance == "careful"
        permanent = " and ".join(f"{factor:g}" for factor in factors.on_permanent_load)
        yield (
            f"Partial factors, for strength alone: traffic × {factors.traffic:g}, all permanent load together × "
            f"{permanent}, and crushing strength ÷ {factors.crushing:g}. They are the user's, and no code's approval "
            "is claimed."
        )
        yield f"Axle loads are divided by a width of {self._width:g} m. They spread over {self.offer.in_words()}."
        if len(self.moving) < len(self.kinds):
            yield (
                f"Static load models have α = {self.scenario.train.alpha:g} (but for SW/2) and "
                f"{'Φ2' if careful else 'Φ3'} = {code.phi2 if careful else code.phi3:.2f}, for a length of "
                f"{code.determinant_length:.3g} m. Loads and code factors are from secondary sources."
            )
            if self.resonance and self._why_phi_does_not_apply():
                yield "Φ is outside its range of frequency or speed, so resonance is judged only for moving trains."
        share = "φ″/2" if careful else "φ″"
        if self.resonance:
            speeds, frequencies = self.resonance.grid.speeds, self.analysis.prepared.self_weight.frequencies
            yield (
                f"Trains run at {speeds[0] * 3.6:.0f} to {speeds[-1] * 3.6:.0f} km/h: linearly at every m/s, and by "
                f"the explicit engine about the peaks. Accelerations count up to {cutoff_frequency(frequencies):.0f} "
                f"Hz. A train's dynamic factor is its largest amplification plus {share}; the code's "
                f"1 + φ′ + {share} would be {self._code_dynamic_factor():.2f}."
            )
            yield from crossing_assumptions(self.resonance.grid)
        elif self.moving:
            yield f"With no damping, a train's dynamic factor is the code's 1 + φ′ + {share}."
        yield from METHODS["limit"].assumptions(self.scenario)
        yield (
            "Shakedown is under the axles that are on the model at the weakest position, with no factors. "
            + settling.RULE
        )
