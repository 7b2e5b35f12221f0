"""Natural frequencies and shapes about the self-weight state."""

from dataclasses import replace
from typing import Unpack

from springline.analyses.code_factors import code_factors, determinant_length
from springline.analyses.equilibrium import checks_of, model_assumptions, require_bridge, settle
from springline.analyses.options import Options, ScenarioLike, resolve
from springline.analyses.study import studying
from springline.model.geometry import length
from springline.output.film import Film, Frame
from springline.output.modes import Mode, ModesResult
from springline.solver import linear

SHOWN_AT = 1e-3  # [m] the largest displacement of a shape in the frames


def modes(scenario: ScenarioLike, count: int | None = None, **options: Unpack[Options]) -> ModesResult:
    """The lowest `count` modes, with closed joints stuck and the far boundaries held."""
    resolved = resolve("modes", scenario, options, {"count": count})
    require_bridge(resolved, "modes")
    with studying("modes", resolved, options) as study:
        bench = settle(study)
        state, bridge = bench.start(), bench.bridge
        with study.timed("Modes"):
            found = linear.vibration(bench.layout, state, resolved.modes.count)
        shapes = found.shapes / length(found.shapes).max(axis=1)[:, None, None]
        at_rest = bench.frame(state, 0.0)
        at_rest |= {name: values[:0] for name, values in at_rest.items() if name.startswith("contact_")}
        frames = [
            replace(Frame(**at_rest), time=float(number), displacement=SHOWN_AT * shape)
            for number, shape in enumerate(shapes, start=1)
        ]
        lowest, speeds = float(found.frequencies[0]), sorted(resolved.sweep.speeds)
        return study.finish(
            ModesResult(
                checks=checks_of(study, []),
                **study.common(),
                assumptions=[
                    *model_assumptions(resolved),
                    "Small vibrations: closed joints stick, and nothing yields.",
                ],
                films=[Film("Mode shapes", frames, clock="mode")],
                modes=[
                    Mode(*row)
                    for row in zip(found.frequencies.tolist(), found.vertical_mass_share.tolist(), shapes, strict=True)
                ],
                code_factors=code_factors(determinant_length(bridge), bridge.cover, lowest, speeds),
            )
        )
