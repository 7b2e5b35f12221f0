"""A parameter study: one analysis, for every combination of some scenario values."""

import itertools
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from typing import Any

from springline.analyses.options import ScenarioLike, keys_set_by, resolve
from springline.bridge.build import build
from springline.errors import InputError, SolverError
from springline.output.result import Result
from springline.output.variation import Variant, VariationResult, label_of
from springline.scenario.identity import digest, fingerprint
from springline.scenario.reader import load, own_material
from springline.scenario.schema import Scenario
from springline.scenario.source import dotted
from springline.study.folder import VARIANTS, Folder, output_folder, safe_name
from springline.study.listener import Listener

MOST_VARIANTS = 1000


def vary(
    analysis: Callable[..., Result], scenario: ScenarioLike, values: Mapping[str, Sequence[Any]], **arguments: Any
) -> VariationResult:
    """Run one analysis for every combination of some scenario values.

    A combination that has no answer, such as an arch that cannot stand, is reported, and the others go on.

    Parameters
    ----------
    analysis : function
        One of `assess`, `sweep`, `cross`, `capacity`, `shakedown`, `modes`, `run` and `check`.
    scenario : Scenario, str, path or mapping
        What `load` gives or takes.
    values : mapping
        For each dotted key, the values to try, in SI units or as text with units: `{"fill.cover": [0.3, "500 mm"]}`.
    **arguments
        Passed on to the analysis, with its options. `out` is the study's folder, which gets one for each variant.

    Returns
    -------
    VariationResult
        Each variant's main table and leading figures.

    Raises
    ------
    InputError
        If a value will not do, an argument fixes a key that is varied, or there are over 1,000 combinations.
    SpringlineError
        If no variant has a result, or a file cannot be written.
    """
    started = time.perf_counter()
    base = resolve("vary", scenario, {"mesh": arguments.get("mesh")}, {})
    _check_flags(analysis.__name__, values, arguments)
    if not values or not 0 < math.prod(map(len, values.values())) <= MOST_VARIANTS:
        raise InputError(f"a parameter study takes 1 to {MOST_VARIANTS:,} combinations of values.")
    combinations = [dict(zip(values, chosen, strict=True)) for chosen in itertools.product(*values.values())]
    scenarios = [load(base, combination) for combination in combinations]  # to find any mistake before the work
    study = VariationResult(
        structure=build(base),
        backend="",
        precision="f64",
        warnings=list(_input_warnings(base, values)),
        varied_analysis=analysis.__name__,
        variants=[],
    )
    listener, out = arguments.get("listener") or Listener(), arguments.pop("out", None)
    names = base.name, f"{analysis.__name__}-study"
    opened = (
        output_folder(out, names, study.subject(), arguments.get("force", False), listener) if out else nullcontext()
    )
    with opened as folder:
        _run_variants(study, analysis, list(zip(combinations, scenarios, strict=True)), arguments, folder, listener)
        study.timing["total"] = time.perf_counter() - started
        if folder:
            study.write(folder)
        return study


def _run_variants(
    study: VariationResult,
    analysis: Callable[..., Result],
    variants: list[tuple[dict[str, Any], Scenario]],
    arguments: Mapping[str, Any],
    folder: Folder | None,
    listener: Listener,
) -> None:
    """Add each variant's result, or its error, to the study. If none has a result, raise the last error."""
    for number, (combination, varied) in enumerate(variants, start=1):
        label = label_of(combination)
        listener.note(f"Variant {number} of {len(variants)}: {label}")
        subfolder = f"{VARIANTS}/{safe_name(label)}-{digest([label, fingerprint(varied)])[:8]}" if folder else None
        try:
            result = analysis(varied, out=folder.path / subfolder if folder and subfolder else None, **arguments)
        except (InputError, SolverError) as error:
            study.variants.append(Variant(combination, subfolder, error=str(error)))
            study.warnings.append(f"With {label} there is no result: {error}")
            failure = error
        else:
            _add_variant(study, combination, subfolder, result)
    if all(variant.error for variant in study.variants):
        raise failure


def _add_variant(study: VariationResult, combination: dict[str, Any], subfolder: str | None, result: Result) -> None:
    """Keep a variant's main table and warnings, and the worst of each check. The rest of it can then be freed."""
    main = result.tables()[0]
    rows = [list(row) for row in main.rows]
    study.variants.append(
        Variant(
            combination,
            subfolder,
            list(main.headings),
            rows,
            result.headline(),
            verdict=getattr(result, "verdict", None),
        )
    )
    study.warnings += [f"With {label_of(combination)}: {warning}" for warning in result.warnings]
    study.assumptions += [note for note in result.assumptions if note not in study.assumptions]
    study.backend = "+".join(sorted({*study.backend.split("+"), *result.backend.split("+")} - {""}))
    study.precision = result.precision
    worst = {check.name: check for check in study.checks}
    for check in result.checks:
        worst[check.name] = max(check, worst.get(check.name, check), key=lambda check: check.value)
    study.checks = list(worst.values())


def _check_flags(analysis: str, values: Mapping[str, Sequence[Any]], arguments: Mapping[str, Any]) -> None:
    varied = {key.replace(" ", "").lower() for key in values}
    for name, key in keys_set_by(analysis, arguments).items():
        if key in varied:
            flag = f"--{name.replace('_', '-')}"
            raise InputError(f"{flag} fixes {key}, which is also varied. Leave out one or the other.")


def _input_warnings(base: Scenario, values: Mapping[str, Sequence[Any]]) -> Iterator[str]:
    already_set = {dotted(path) for path in base.source.overridden}
    for key, choices in values.items():
        if own_material(base.source.data, key).lower() in already_set:
            yield f"{key} is both set and varied, so the value that was set is not used."
        bare = [choice for choice in choices if isinstance(choice, int | float) and choice]
        if bare and any(isinstance(choice, str) for choice in choices):
            yield f"Only some values of {key} have a unit. The others, such as {bare[0]}, are in SI units or degrees."
