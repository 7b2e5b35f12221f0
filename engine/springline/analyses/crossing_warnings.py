"""What a user must be told about crossings before trusting them."""

import numpy as np

from springline.analyses.mesh_warnings import warn_of_coarse_zones, warn_of_yielding
from springline.analyses.speed_grid import SpeedGrid
from springline.errors import InputError
from springline.loading.at_speed import friction_lag_of
from springline.loading.linear_crossing import LinearCrossings
from springline.output.crossing_case import CrossingCase, load_label
from springline.railway import screening
from springline.railway.acceleration import is_marginal, rattles

FAR_FROM_LINEAR = 1.5  # times the linear peak, either way
BEDDING_IN = 1.5  # times the largest peak that is reported; a slow first pass alone can be a quarter above the last
MOST_LISTED = 3  # peaks that a sweep stepped over


def warn_of_cases(grid: SpeedGrid, cases: list[CrossingCase]) -> None:
    analysis, scenario = grid.analysis, grid.analysis.scenario
    runs, references = list(grid.runs.values()), list(grid.references.values())
    if scenario.train.name and not (scenario.damping and scenario.damping.ratio):
        analysis.warn(
            "The train runs with no damping, and an undamped resonance means little. Add [damping] to judge one."
        )
    if runs:
        warn_of_coarse_zones(analysis)
        warn_of_yielding(analysis, cases)
    for case in cases:
        if case.status == "failed":
            analysis.warn(f"There is no result for {case.label}: {case.error}")
        elif case.status == "undecided":
            analysis.warn(f"Long after {case.label} had left, the ring was still moving further. It may yet fall.")
    for reference in references:
        label, crossed = load_label(reference.task.train.load, reference.task.train.name), reference.crossed
        if crossed.last.status == "collapsed":
            analysis.warn(f"{label} collapses the bridge even quasi-statically, so it has no amplification factor.")
        elif crossed.last.status == "failed":
            analysis.warn(f"{label} has no amplification factor, as its quasi-static pass failed: {crossed.error}")
    if unconverged := sum(run.crossed.evidence.unconverged for run in runs + references):
        analysis.warn(
            f"{unconverged} static states found no equilibrium, so the bridge is not shown to stand in them, and the "
            "factors may be wrong. Raise statics.most_cycles."
        )
    if any(case.vehicle_force_range[0] <= 0 for case in cases):
        analysis.warn("An axle lifted off the surface.")
    if rattling := [case for case in cases if rattles(case.perfect_track_acceleration or 0)]:
        analysis.warn(
            f"The deck's acceleration exceeds gravity's under {_first_of(rattling)}, so the bridge rattles. Its peak "
            "displacement may then be a fifth or more higher or lower for the least change of an input."
        )
    if marginal := [case for case in cases if is_marginal(case.deck_acceleration or 0)]:
        analysis.warn(
            f"The deck's acceleration under {_first_of(marginal)} is within its limit by less than the method's own "
            "error. Confirm it with mesh.condense = false."
        )


def _first_of(cases: list[CrossingCase]) -> str:
    return cases[0].label + (f" and {len(cases) - 1} more" if len(cases) > 1 else "")


def warn_of_earlier_passes(grid: SpeedGrid, series: list[list[CrossingCase]]) -> None:
    """Only the last pass is reported, but the first can move a ring that has not bedded in much further."""
    largest = [max(case.peak_radial or 0 for case in cases) for cases in series]
    excesses = []
    for (service, speed), run in grid.runs.items():
        reported = largest[service]
        if 0 < BEDDING_IN * reported < run.crossed.earlier_peak:
            excesses.append((run.crossed.earlier_peak, reported, series[service][speed].label))
    if excesses:
        earlier, reported, label = max(excesses)
        grid.analysis.warn(
            f"An earlier pass of {label} moved the ring {earlier * 1e3:.3g} mm, against {reported * 1e3:.3g} mm "
            f"at most in pass {grid.passes}, which the factors are from. If the bridge has not yet carried such "
            "traffic, run it with --passes 1 as well."
        )


def warn_of_linearity(grid: SpeedGrid) -> None:
    if not all(sweep.modes_are_whole for sweep in grid.linear):
        grid.analysis.warn(
            "The model has too many modes for the linear method to keep, so its accelerations may be too low. "
            "Shorten fill.extent or subsoil.depth, or use the explicit method."
        )
    if grid.prepared.scenario.vehicle.kind == "sprung":
        grid.analysis.warn("The linear method takes the axles as constant forces, and not as sprung masses.")


def warn_of_screening(grid: SpeedGrid) -> None:
    """Where the linear method was a poor guide."""
    ratios = [
        value / curve.linear[speed]
        for curve in map(grid.acceleration_curve, range(len(grid.services)))
        for speed, value in curve.explicit.items()
        if 0 < value < np.inf
    ]
    furthest = max(ratios, key=lambda ratio: abs(np.log(ratio)), default=1.0)
    if not 1 / FAR_FROM_LINEAR < furthest < FAR_FROM_LINEAR:
        grid.analysis.warn(
            f"The explicit engine found {furthest:.2g} times the linear acceleration at one speed, so the bridge is "
            "far from linear, and screening may have missed a peak. Confirm it with an explicit sweep at fine steps."
        )


def warn_of_missed_peaks(grid: SpeedGrid) -> None:
    """Of an explicit sweep under trains, by a linear one at fine steps."""
    speeds = screening.finely(grid.speeds)
    if speeds == grid.speeds:
        return
    for service in {service.train.name: service for service in grid.services}.values():
        try:
            responses = LinearCrossings(service.train, service.heading, speeds).computed(grid.prepared).at_speeds
        except InputError:
            grid.analysis.warn("The speeds start too low to be checked for peaks between them.")
            return
        measures = {
            "deck acceleration": [response.deck_acceleration for response in responses],
            "displacement": [response.peak for response in responses],
        }
        for name, values in measures.items():
            if missed := screening.stepped_over(speeds, np.array(values), grid.speeds)[:MOST_LISTED]:
                places = ", ".join(f"{speed:.0f} m/s ({ratio - 1:.0%} higher)" for speed, ratio in missed)
                grid.analysis.warn(
                    f"Under {service.train.name}, a peak of {name} probably lies between the speeds of this sweep, "
                    f"at or below {places}. Find it with --method screened."
                )
                break


def crossing_assumptions(grid: SpeedGrid) -> list[str]:
    scenario = grid.prepared.scenario
    damping = f"Rayleigh damping of {scenario.damping.ratio:.1%}" if scenario.damping else "No material damping"
    maintenance = scenario.assessment.maintenance
    share = "φ″/2" if maintenance == "careful" else "φ″"
    notes = [f"{damping}. {'Joints, yielding and the' if grid.runs else 'The'} far boundaries also take energy."]
    if grid.runs:
        notes += [
            f"Friction follows a joint's pressure with a lag of {friction_lag_of(scenario) * 1e3:g} ms.",
            f"Each pass starts at rest. Peaks are from pass {grid.passes}, the last, measured from where it began.",
        ]
    if len(grid.runs) < len(grid.services) * len(grid.speeds):
        notes.append(
            "Linear method: closed joints stick and never open, nothing yields, and axles are constant forces."
        )
    return [*notes, f"Deck accelerations are multiplied by 1 + {share}, for {maintenance} track maintenance."]
