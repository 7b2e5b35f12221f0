"""What a user must be told about crossings before trusting them."""

import math
from collections.abc import Iterator

import numpy as np

from springline.analyses.mesh_warnings import warn_of_coarse_zones, warn_of_yielding
from springline.analyses.sweep.speed_grid import SpeedGrid
from springline.bridge.approaches import approaches
from springline.errors import InputError
from springline.loading.crossings.linear_crossing import LinearCrossings
from springline.output.crossing_case import CrossingCase, load_label
from springline.railway import screening
from springline.railway.acceleration import is_marginal, rattles

SLIGHT_ACCELERATION = 1.0  # [m/s²] below which the two methods need not agree
FAR_FROM_LINEAR = 1.5  # times the linear peak, either way
BEDDING_IN = 1.5  # times the largest peak that is reported; a slow first pass alone can be a quarter above the last
OVERDAMPED = 1.5  # times the damping ratio that was given
NEAR_THE_WAVES = 0.75  # of the speed of the fill's surface waves; a faster train gets a warning
FILTER_REACH = 1.5  # times the cut-off, up to which a mode can add to an acceleration
SHORTEST_WAVE = 1.2  # [m] the shortest wavelength along the track that a rail leaves in an axle's load
MOST_LISTED = 3  # peaks that a sweep stepped over


def warn_of_cases(grid: SpeedGrid, cases: list[CrossingCase]) -> None:
    analysis = grid.analysis
    runs, references = list(grid.runs.values()), list(grid.references.values())
    _warn_of_damping(grid)
    _warn_of_the_track(grid, max(case.speed for case in cases))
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
    if unconverged := sum(run.crossed.run_checks.unconverged for run in runs + references):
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


def _warn_of_damping(grid: SpeedGrid) -> None:
    damping, first = grid.prepared.scenario.damping, grid.prepared.self_weight.bending[0]
    if grid.directed_trains[0].train.name and not (damping and damping.ratio):
        grid.analysis.warn(
            "The train runs with no damping, and an undamped resonance means little. Add [damping] to judge one."
        )
    elif damping and damping.ratio_at(first) > OVERDAMPED * damping.ratio:
        grid.analysis.warn(
            f"The ring first bends at {first:.1f} Hz, where the damping is {damping.ratio_at(first):.1%} and not "
            f"{damping.ratio:.1%}, so resonance is understated. Set damping.frequencies = [{first:.0f}]."
        )


def _warn_of_the_track(grid: SpeedGrid, fastest: float) -> None:
    train, prepared = grid.directed_trains[0].train, grid.prepared
    if train.name and not train.rail:
        grid.analysis.warn(
            "With no [track], the axles bear straight on the surface, so the deck's acceleration is too high. "
            "Add [track] to put a rail under them."
        )
    if not train.rail:
        return
    approach = min(approaches(prepared.model, prepared.bridge), key=lambda one: one.length - one.extent_for(fastest))
    needed = approach.extent_for(fastest)
    if fastest > NEAR_THE_WAVES * approach.wave_speed:
        grid.analysis.warn(
            f"At {fastest:.0f} m/s a train is near or above the speed of the fill's surface waves, which is "
            f"{approach.wave_speed:.0f} m/s. The formation then moves far, and its acceleration is not known closely."
        )
    elif needed > approach.length:
        grid.analysis.warn(
            f"At {fastest:.0f} m/s a train sends out waves as it enters the model, which can change the deck's "
            f"acceleration by a fifth or more. Let the fill reach {math.ceil(needed)} m beyond the ring."
        )


def warn_of_marginal_accelerations(grid: SpeedGrid, cases: list[CrossingCase]) -> None:
    if marginal := [case for case in cases if is_marginal(case.deck_acceleration or 0)]:
        grid.analysis.warn(
            f"The deck's acceleration under {_first_of(marginal)} is within its limit by less than the method's own "
            "error. Confirm it with mesh.condense = false."
        )


def _first_of(cases: list[CrossingCase]) -> str:
    return cases[0].label + (f" and {len(cases) - 1} more" if len(cases) > 1 else "")


def warn_of_earlier_passes(grid: SpeedGrid, series: list[list[CrossingCase]]) -> None:
    """Warn where an earlier pass moved the ring much further than the last, which is the only one reported.

    The first pass can do that to a ring that has not bedded in.
    """
    largest = [max(case.peak_radial or 0 for case in cases) for cases in series]
    excesses = []
    for (train_index, speed_index), run in grid.runs.items():
        reported = largest[train_index]
        if 0 < BEDDING_IN * reported < run.crossed.earlier_peak:
            excesses.append((run.crossed.earlier_peak, reported, series[train_index][speed_index].label))
    if excesses:
        earlier, reported, label = max(excesses)
        grid.analysis.warn(
            f"An earlier pass of {label} moved the ring {earlier * 1e3:.3g} mm, against {reported * 1e3:.3g} mm "
            f"at most in pass {grid.passes}, which the factors are from. If the bridge has not yet carried such "
            "traffic, run it with --passes 1 as well."
        )


def warn_of_linearity(grid: SpeedGrid, fastest: float) -> None:
    needed = FILTER_REACH * grid.prepared.self_weight.cutoff
    if grid.directed_trains[0].train.rail:
        needed = min(needed, fastest / SHORTEST_WAVE)
    if any(sweep.highest_frequency < needed for sweep in grid.linear):
        grid.analysis.warn(
            "The model has too many modes for the linear method to keep, so its accelerations may be too low. "
            "Shorten fill.extent or subsoil.depth, or use the explicit method."
        )
    if grid.prepared.scenario.vehicle.kind == "sprung":
        grid.analysis.warn("The linear method takes the axles as constant forces, and not as sprung masses.")


def warn_of_screening(grid: SpeedGrid) -> None:
    """Warn where the linear method was a poor guide to the explicit accelerations."""
    ratios = [
        value / curve.linear[speed_index]
        for curve in map(grid.acceleration_curve, range(len(grid.directed_trains)))
        for speed_index, value in curve.explicit.items()
        if 0 < value < np.inf and max(value, curve.linear[speed_index]) > SLIGHT_ACCELERATION
    ]
    furthest = max(ratios, key=lambda ratio: abs(np.log(ratio)), default=1.0)
    if not 1 / FAR_FROM_LINEAR < furthest < FAR_FROM_LINEAR:
        grid.analysis.warn(
            f"The explicit engine found {furthest:.2g} times the linear acceleration at one speed, so the bridge is "
            "far from linear, and screening may have missed a peak. Confirm it with an explicit sweep at fine steps."
        )


def warn_of_missed_peaks(grid: SpeedGrid) -> None:
    """Warn of peaks between the speeds of an explicit sweep under trains, found by a linear sweep at fine steps."""
    speeds = screening.with_fine_steps(grid.speeds)
    if speeds == grid.speeds:
        return
    by_name = {one.train.name: one for one in grid.directed_trains}
    for directed_train in by_name.values():
        train = directed_train.train
        try:
            responses = LinearCrossings([train], directed_train.heading, speeds).computed(grid.prepared)[0].at_speeds
        except InputError:
            grid.analysis.warn("The speeds start too low to be checked for peaks between them.")
            return
        measures = {
            "deck acceleration": [response.deck_acceleration for response in responses],
            "displacement": [response.peak for response in responses],
        }
        for name, values in measures.items():
            if missed := screening.missed_peaks(speeds, np.array(values), grid.speeds)[:MOST_LISTED]:
                places = ", ".join(f"{speed:.0f} m/s ({ratio - 1:.0%} higher)" for speed, ratio in missed)
                grid.analysis.warn(
                    f"Under {train.name}, a peak of {name} probably lies between the speeds of this sweep, "
                    f"at or below {places}. Find it with --method screened."
                )
                break


def crossing_assumptions(grid: SpeedGrid) -> list[str]:
    scenario = grid.prepared.scenario
    damping = "There is no material damping"
    if given := scenario.damping:
        got = ", ".join(f"{given.ratio_at(one):.1%} at {one:.1f} Hz" for one in grid.prepared.self_weight.bending)
        damping = f"Rayleigh damping gives the modes in which the ring bends {got}"
    maintenance = scenario.assessment.maintenance
    share = "φ″/2" if maintenance == "careful" else "φ″"
    notes = [f"{damping}. {'Joints, yielding and the' if grid.runs else 'The'} far boundaries also take energy."]
    if grid.runs:
        notes.append(
            f"Each pass starts at rest. Peaks are from pass {grid.passes}, the last, measured from where it began."
        )
    if len(grid.runs) < len(grid.directed_trains) * len(grid.speeds):
        notes.append(
            "Linear method: closed joints stick and never open, nothing yields, and axles are constant forces."
        )
    judged = "The deck's acceleration is the formation's, over a sleeper bay."
    return [
        *notes,
        *_rail_assumptions(grid),
        f"{judged} It is multiplied by 1 + {share}, for {maintenance} maintenance.",
    ]


def _rail_assumptions(grid: SpeedGrid) -> Iterator[str]:
    prepared, rail = grid.prepared, grid.directed_trains[0].train.rail
    if not rail:
        return
    usual = "" if prepared.scenario.track else " There is no [track], so these are the usual ones, laid on the fill."
    yield (
        f"Trains cross on rails of {rail.second_moment * 1e8:,.0f} cm⁴, with seats of {rail.seat_stiffness / 1e6:g} "
        f"MN/m every {rail.spacing:g} m. A sleeper takes up to {rail.largest_share:.0%} of an axle.{usual}"
    )
    if prepared.structure.is_lengthened:
        extent = approaches(prepared.model, prepared.bridge)[0].length
        yield f"For crossings the fill is lengthened to {extent:.0f} m beyond the ring, so that trains enter it gently."
