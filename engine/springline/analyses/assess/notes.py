"""The warnings and assumptions of an assessment."""

from collections.abc import Iterator

from springline.analyses import shakedown
from springline.analyses.assess.assessed_bridge import AssessedBridge
from springline.analyses.sweep.crossing_warnings import crossing_assumptions
from springline.loading.collapse.catalogue import METHODS
from springline.railway import shakedown_rule
from springline.railway.code_factors import phi_dash
from springline.railway.traffic.width import WidthOffer

STOCKY = 2.0  # the height of a pier over its width, up to which braking is not warned of
BRAKING = 20e3  # [N/m] the braking force on each metre of loaded track


def warn(bridge: AssessedBridge, width: float, offer: WidthOffer) -> None:
    analysis, structure = bridge.analysis, bridge.analysis.structure
    analysis.warn_of_weightless_track()
    if width > offer.width * (1 + 1e-9):
        analysis.warn(f"The width of {width:g} m is more than an axle spreads over: {offer.in_words()}.")
    if min(analysis.scenario.assessment.factors.crushing, *(group.factor for group in bridge.traffic.groups)) < 1:
        analysis.warn("A factor on traffic or crushing is below 1. The first multiplies, and the second divides.")
    if obstacle := METHODS["limit"].obstacle(structure):
        analysis.warn(f"The limit method cannot handle {obstacle}, so strength rests on the explicit method alone.")
    for omission in METHODS["explicit"].omissions(structure):
        analysis.warn(f"The explicit method {omission}")
    _warn_of_braking(bridge)
    for judged in bridge.shakedowns:
        shakedown.warn_of_passes(analysis, judged)
    if bridge.crossings.tops:
        bridge.crossings.warn()


def _warn_of_braking(bridge: AssessedBridge) -> None:
    piers, built = bridge.analysis.scenario.piers, bridge.analysis.prepared.bridge
    if len(built.openings) == 1 or (piers and piers.height <= STOCKY * piers.width):
        return
    why = (
        f"The piers are {piers.height / piers.width:.1f} times as tall as they are wide"
        if piers
        else "If the piers are tall"
    )
    bridge.analysis.warn(
        f"{why}, {'so ' if piers else ''}braking may govern, and it is not assessed. Over this bridge it is about "
        f"{BRAKING * built.span / 1e3:.0f} kN along each track. Check it separately."
    )


def assumptions(bridge: AssessedBridge, width: float, offer: WidthOffer) -> Iterator[str]:
    """Yield an assessment's assumptions in the order of the report's first page, on which the factors come first."""
    scenario, traffic = bridge.analysis.scenario, bridge.traffic
    factors, code = scenario.assessment.factors, traffic.code
    permanent = " and ".join(f"{factor:g}" for factor in factors.on_permanent_load)
    own = [
        f"{_name_of(list(group.loads))} × {group.factor:g}"
        for group in traffic.groups
        if group.factor != factors.traffic
    ]
    but = f" (but {', '.join(own)})" if own else ""
    yield (
        f"Partial factors, for strength alone: traffic × {factors.traffic:g}{but}, all permanent load together × "
        f"{permanent}, and crushing strength ÷ {factors.crushing:g}. They are the user's, and no code's approval "
        "is claimed."
    )
    for group in traffic.groups:
        if group.own_speed:
            yield f"{_name_of(list(group.loads))} goes no faster than {group.own_speed * 3.6:.0f} km/h."
    yield f"Axle loads are divided by a width of {width:g} m. They spread over {offer.in_words()}."
    if any(group.is_static for group in traffic.groups):
        yield (
            f"Static load models have α = {scenario.train.alpha:g} (but for SW/2) and "
            f"{'Φ2' if traffic.maintenance == 'careful' else 'Φ3'} = {traffic.phi:.2f}, for a length of "
            f"{code.determinant_length:.3g} m and {code.cover:.2f} m of cover. Loads and code factors are from "
            "secondary sources."
        )
    if bridge.crossings.tops:
        yield from _dynamic_assumptions(bridge)
    yield from METHODS["limit"].assumptions(scenario)
    yield (
        "Shakedown is under the axles that are on the model at each train's weakest position, with no factors. "
        + shakedown_rule.RULE
    )


def _name_of(trains: list[str]) -> str:
    return trains[0] if len(trains) == 1 else "HSLM-A"


def _dynamic_assumptions(bridge: AssessedBridge) -> Iterator[str]:
    scenario, traffic, crossings = bridge.analysis.scenario, bridge.traffic, bridge.crossings
    grid, top, code = crossings.grid, max(crossings.tops.values()), traffic.code
    share = "φ″/2" if traffic.maintenance == "careful" else "φ″"
    by_the_code = phi_dash(top, code.determinant_length, code.frequency) + traffic.allowance(top)
    yield (
        f"Trains run at {grid.speeds[0] * 3.6:.0f} to {top * 3.6:.0f} km/h: linearly at every m/s, and by the explicit "
        f"engine about the peaks. Accelerations count up to {grid.prepared.self_weight.cutoff:.0f} Hz. A train's "
        f"dynamic factor is its largest amplification plus {share}; the code's 1 + φ′ + {share} would be "
        f"{by_the_code:.2f}."
    )
    if not scenario.damping:
        yield "No [damping] was given, so a low value is assumed. Give a measured one if you have it."
    yield from crossing_assumptions(grid)
    rises = ", ".join(f"{rise:+z.0%} with {name}" for name, rise in crossings.rises())
    yield f"The highest linear acceleration changes by {rises}. The larger rise counts as its error."
