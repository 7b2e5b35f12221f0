"""A parameter study: one analysis, for every combination of some scenario values."""

import itertools
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

from springline.analyses.options import Listener, ScenarioLike, keys_set_by, resolve
from springline.errors import InputError, SolverError
from springline.model.build import build
from springline.output.folder import VARIANTS, Folder, default_folder, safe_name
from springline.output.result import Check, Result
from springline.output.variation import Variant, VariationResult, variation_subject
from springline.scenario.identity import digest, fingerprint
from springline.scenario.reader import load, own_material
from springline.scenario.schema import Scenario
from springline.scenario.source import dotted

MOST_VARIANTS = 1000


def vary(
    analysis: Callable[..., Result], scenario: ScenarioLike, values: Mapping[str, Sequence[Any]], **arguments: Any
) -> VariationResult:
    """Run `analysis(scenario, **arguments)` for each combination of `values`, such as `{"fill.cover": [0.3, 0.5]}`.

    A combination that has no answer, such as an arch that cannot stand, is reported, and the others go on.
    """
    started, base = time.perf_counter(), resolve("vary", scenario, {"mesh": arguments.get("mesh")}, {})
    _check_flags(analysis.__name__, values, arguments)
    if not 0 < math.prod(map(len, values.values())) <= MOST_VARIANTS or not values:
        raise InputError(f"a parameter study takes 1 to {MOST_VARIANTS:,} combinations of values.")
    combinations = [dict(zip(values, chosen, strict=True)) for chosen in itertools.product(*values.values())]
    scenarios = [load(base, combination) for combination in combinations]  # so that a slip is found before any work
    structure, out, listener = build(base), arguments.pop("out", None), arguments.get("listener") or Listener()
    variants: list[Variant] = []
    warnings, worst, backends, precision, assumptions = (
        list(_doubts(base, values)),
        dict[str, Check](),
        set[str](),
        "f64",
        list[str](),
    )
    with ExitStack() as exits:
        folder = None
        if out:
            subject = variation_subject(analysis.__name__, structure)
            path = default_folder(f"{safe_name(base.name)}-{analysis.__name__}-study", subject) if out is True else out
            folder = exits.enter_context(Folder(path, subject, arguments.get("force", False)))
            for notice in folder.notices:
                listener.note(notice)
        for number, (combination, varied) in enumerate(zip(combinations, scenarios, strict=True), start=1):
            label = ", ".join(f"{key} = {value}" for key, value in combination.items())
            listener.note(f"Variant {number} of {len(scenarios)}: {label}")
            place = f"{VARIANTS}/{safe_name(label)}-{digest([label, fingerprint(varied)])[:8]}" if folder else None
            try:
                result = analysis(varied, out=folder and place and folder.path / place, **arguments)
            except (InputError, SolverError) as error:
                variants.append(Variant(combination, place, error=str(error)))
                warnings.append(f"With {label} there is no result: {error}")
                failure = error
                continue
            main = result.tables()[0]
            variants.append(
                Variant(combination, place, list(main.headings), [list(row) for row in main.rows], result.headline())
            )
            warnings += [f"With {label}: {warning}" for warning in result.warnings]
            backends, precision = backends | {result.backend}, result.precision
            assumptions += [note for note in result.assumptions if note not in assumptions]
            for check in result.checks:
                worst[check.name] = max(check, worst.get(check.name, check), key=lambda check: check.value)
        if not backends:
            raise failure
        study = VariationResult(
            structure=structure,
            backend="+".join(sorted(backends)),
            precision=precision,
            warnings=warnings,
            timing={"total": time.perf_counter() - started},
            checks=list(worst.values()),
            assumptions=assumptions,
            varied_analysis=analysis.__name__,
            variants=variants,
        )
        if folder:
            study.write(folder)
        return study


def _check_flags(analysis: str, values: Mapping[str, Sequence[Any]], arguments: Mapping[str, Any]) -> None:
    varied = {key.replace(" ", "").lower() for key in values}
    for name, key in keys_set_by(analysis, arguments).items():
        if key in varied:
            flag = f"--{name.replace('_', '-')}"
            raise InputError(f"{flag} fixes {key}, which is also varied. Leave out one or the other.")


def _doubts(base: Scenario, values: Mapping[str, Sequence[Any]]) -> Iterator[str]:
    already_set = {dotted(path) for path in base.source.overridden}
    for key, choices in values.items():
        if own_material(base.source.data, key).lower() in already_set:
            yield f"{key} is both set and varied, so the value that was set is not used."
        bare = [choice for choice in choices if isinstance(choice, int | float) and choice]
        if bare and any(isinstance(choice, str) for choice in choices):
            yield f"Only some values of {key} have a unit. The others, such as {bare[0]}, are in SI units or degrees."
