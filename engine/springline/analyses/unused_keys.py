"""Input that changes nothing, so that the user can be told.

A key that no command could use is a mistake, and gets a warning. A key that is for another command is only listed,
unless it was set for this very run: then it gets a warning too.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

import numpy as np

from springline.bridge.build import Structure
from springline.bridge.modulus import given_name
from springline.bridge.own_joints import idle_entries
from springline.bridge.permanent import surcharge
from springline.model.layers import layer_of_cells
from springline.railway.traffic.trains import entries_to_assess, load_model_of
from springline.readers.records import records
from springline.scenario import units
from springline.scenario.ballast import ballast_of
from springline.scenario.consistency import material_uses
from springline.scenario.schema import Scenario
from springline.scenario.source import KeyPath, child, dotted

Rule = tuple[str, str]  # dotted keys with spaces between them, in which * is any name or number; and the reason


@dataclass(frozen=True)
class UnusedKeys:
    warnings: list[str]
    listed: list[str]  # keys and tables that are for other commands


def unused_input(structure: Structure, analysis: str) -> UnusedKeys:
    scenario = structure.scenario
    typed = [path for path in scenario.source.overridden if _value(scenario, path) is not None]
    given = [path for path in _leaves(scenario.model_dump(mode="json", exclude_defaults=True), ()) if path]
    given += [path for path in typed if not any(_within(leaf, path) for leaf in given)]
    warnings, listed = list[str](), [dotted(path) for path in scenario.source.set_aside]
    for rules, always in ((_never_used(structure), True), (_not_used_by(structure, analysis), False)):
        for keys, reason in rules:
            for pattern in map(_path, keys.split()):
                matching = [path for path in given if _within(path, pattern)]
                given = [path for path in given if path not in matching]
                for path in matching:
                    if always:
                        warnings.append(f"{dotted(path[: len(pattern)])} has no effect: {reason}.")
                    elif any(_within(path, other) or _within(other, path) for other in typed):
                        warnings.append(f"{dotted(path)} has no effect here: {reason}.")
                    else:
                        listed.append(dotted(path[: len(pattern)]))
    return UnusedKeys(list(dict.fromkeys([*warnings, *_overruled_preset(scenario)])), list(dict.fromkeys(listed)))


def _path(key: str) -> KeyPath:
    return tuple(int(part) - 1 if part.isdecimal() else unquote(part) for part in key.split("."))


def _quoted(name: str) -> str:
    """A user's name as one part of a key, whatever dots, spaces or digits it has."""
    return "".join(f"%{byte:02x}" for byte in name.encode())


def _within(path: KeyPath, pattern: KeyPath) -> bool:
    return len(path) >= len(pattern) and all(b in (a, "*") for a, b in zip(path, pattern, strict=False))


def _value(scenario: Scenario, path: KeyPath) -> Any:
    value: Any = scenario.source.data
    for key in path:
        value = child(value, key)
    return value


def _leaves(data: Any, path: KeyPath) -> Iterator[KeyPath]:
    """The keys that have values, and empty tables."""
    if isinstance(data, dict) and data:
        for key, value in data.items():
            yield from _leaves(value, (*path, key))
    elif isinstance(data, list) and data and isinstance(data[0], dict):
        for index, value in enumerate(data):
            yield from _leaves(value, (*path, index))
    else:
        yield path


def _overruled_preset(scenario: Scenario) -> Iterator[str]:
    mesh = scenario.mesh
    fixed = [f"mesh.{key}" for key in ("through", "along", "fill_near", "fill_far", "edge") if getattr(mesh, key)]
    if mesh.preset == "fine" and fixed:
        yield (
            f"The fine mesh does not change {', '.join(fixed)}, which the scenario gives. "
            "To refine those too, change them with --set."
        )


def _never_used(structure: Structure) -> Iterator[Rule]:
    """Keys that the rest of the scenario leaves nothing to do."""
    yield from _idle_parts(structure)
    yield from _idle_joints(structure)
    yield from _idle_mesh(structure.scenario)
    yield from _idle_loads(structure.scenario)
    yield from _idle_in_stages(structure.scenario)


def _idle_parts(structure: Structure) -> Iterator[Rule]:
    scenario, model = structure.scenario, structure.model
    named = {block.material for block in model.blocks} | {name for _, name in material_uses(scenario)}
    for name in scenario.materials.keys() - named:
        yield f"materials.{_quoted(name)}", "nothing is made of it"
    in_rings = {given_name(block.material) for block in model.blocks if block.role == "voussoir"}
    for name in scenario.materials.keys() - in_rings:
        yield f"materials.{_quoted(name)}.includes_joints", "no voussoir is made of it"
    for number, span in enumerate(scenario.spans, start=1):
        if not span.separated:
            yield f"spans.{number}.rings", "bonded rings act as one. Set separated = true to part them"
    if scenario.fill:
        for number in _empty_layers(structure):
            yield f"fill.layers.{number}", "it holds the centre of no cell. Thicken it, or refine the mesh"
    for number, block in enumerate(scenario.blocks, start=1):
        if block.fixed:
            yield f"blocks.{number}.edge blocks.{number}.refine", "a fixed block has no zones"
    for name, layer in scenario.drawing.layers.items() if scenario.drawing else ():
        if not any(block.name.rpartition(" ")[0] == name for block in model.blocks):
            yield f"drawing.layers.{_quoted(name)}", "the drawing has no block on that layer"
        elif layer.fixed:
            yield f"drawing.layers.{_quoted(name)}.edge", "a fixed block has no zones"
    for number, support in enumerate(scenario.supports, start=1):
        if model.fixed[model.block_index[support.block.casefold()]]:
            yield f"supports.{number}", "its block is fixed already"
    for number, defect in enumerate(scenario.defects, start=1):
        later = scenario.defects[number:]
        if not defect.joints:
            yield f"defects.{number}.span", "only lost mortar goes by spans. Blocks and supports go by their names"
        if defect.blocks and all(model.fixed[model.block_index[name.casefold()]] for name in defect.blocks):
            yield f"defects.{number}", "a fixed block is rigid, whatever it is made of"
        if any(other.span == defect.span and {*(other.joints or [])} & {*(defect.joints or [])} for other in later):
            yield f"defects.{number}.depth", "a later defect gives the depth at a joint that both name"
        if any({*map(str.casefold, other.blocks or [])} & {*map(str.casefold, defect.blocks or [])} for other in later):
            yield f"defects.{number}.material", "a later defect gives the material of a block that both name"


def _empty_layers(structure: Structure) -> list[int]:
    """Counted from 1."""
    assert structure.scenario.fill
    (mesh,) = (block.mesh for block in structure.model.blocks if block.role == "fill")
    layers = structure.scenario.fill.layers
    filled = set(layer_of_cells(mesh, [layer.thickness for layer in layers]).tolist())
    return [index + 1 for index in range(len(layers)) if index not in filled]


def _idle_joints(structure: Structure) -> Iterator[Rule]:
    scenario, roles = structure.scenario, [block.role for block in structure.model.blocks]
    if not any(span.separated for span in scenario.spans):
        yield "joints.rings", "no span has separated rings. Set separated = true to part them"
    if "fill" not in roles:
        yield "joints.fill limit", "there is no fill"
    if len(roles) == 1:
        yield "joints.masonry", "a block does not touch itself"
    for number in idle_entries(scenario, structure.model) if structure.bridge else ():
        if structure.has_plate or "plate" not in map(str.casefold, scenario.joints.own[number - 1].between or []):
            yield f"joints.own.{number}", "those blocks do not touch at the start, or later entries replace it"
    for name, joint in scenario.joints.given.items():
        if joint.normal_stiffness and joint.shear_stiffness:
            yield f"joints.{name}.stiffness", "normal_stiffness and shear_stiffness replace it"


def _idle_mesh(scenario: Scenario) -> Iterator[Rule]:
    listed = [*scenario.blocks, *(scenario.drawing.layers.values() if scenario.drawing else [])]
    unsized = {entry.role for entry in listed if not (entry.fixed or entry.edge)} | (
        {"block"} if scenario.drawing else set()
    )
    if not scenario.spans:
        yield "mesh.along", "it is for the voussoirs of [[spans]]"
    if not (scenario.spans or "voussoir" in unsized):
        yield "mesh.through", "no voussoir takes its zones from it"
    if not (scenario.fill or "fill" in unsized):
        yield "mesh.fill_near", "no fill takes its zones from it"
        if not (scenario.foundation or scenario.piers or scenario.backing):
            yield "mesh.fill_far", "no fill, foundation, pier or backing takes its zones from it"
    if "block" not in unsized:
        yield "mesh.edge", "no listed block takes its zones from it"


def _idle_loads(scenario: Scenario) -> Iterator[Rule]:
    if not scenario.is_bridge:
        tables = "load vehicle train track sweep capacity limit damage shakedown modes assessment"
        yield f"{tables} statics.crossing mesh.condense", "there is no bridge"
    if scenario.track:
        yield "load.shape load.length", "with [track], an axle bears on sleepers"
    if (ballast := ballast_of(scenario)) and not ballast.above:
        yield "track.ballast_density", "all of the ballast is in the fill, whose own material gives its weight"
    if scenario.load.shape == "point":
        yield "load.length", "a point load has none"
    if scenario.vehicle.kind == "force":
        yield "vehicle.stiffness vehicle.damping", 'the axles are constant forces. Set kind = "sprung"'
    if scenario.damping and not scenario.damping.ratio:
        yield "damping.part", "the ratio is 0"
    if scenario.train.name:
        models = {load_model_of(scenario.train.name), *_models_to_assess(scenario)}
        if not models & {"LM71", "SW0"}:
            yield "train.alpha", "only LM71 and SW/0 are multiplied by it"
        if "HSLMB" not in models:
            yield "train.axles train.spacing", "it is for HSLM-B"


def _idle_in_stages(scenario: Scenario) -> Iterator[Rule]:
    for number, stage in enumerate(scenario.stages, start=1):
        here = f"stages.{number}"
        if stage.kind == "dynamic":
            yield f"{here}.cycles", "it is for a static stage. A dynamic one has a ramp"
        else:
            yield f"{here}.frames {here}.longest_step", "it is for a dynamic stage"
        for entry, given in enumerate(stage.velocities, start=1):
            if not given.spin:
                yield f"{here}.velocities.{entry}.about", "there is no spin"
        if shake := stage.shake:
            record = records.ground_motion(scenario, shake, stage.duration or 0.0)
            if record.own_unit and shake.unit and not units.ACCELERATION.are_alike(record.own_unit, shake.unit):
                yield f"{here}.shake.unit", f'the record gives its own unit, "{record.own_unit}", which holds'
            if not record.has_components:
                yield f"{here}.shake.component", "the record has only one"
            if record.gives_times:
                yield f"{here}.shake.step", "the record gives its own times, which hold"


def _not_used_by(structure: Structure, analysis: str) -> Iterator[Rule]:
    """Keys that another command or method would use. `check` shows them all."""
    scenario = structure.scenario
    if analysis == "check":
        return
    crossing = analysis in ("sweep", "cross")
    elsewhere = f"{analysis} does not use it"
    for table, users in _COMMANDS_THAT_USE.items():
        if analysis not in users.split():
            yield table, elsewhere
    if not scenario.mesh.refine:
        yield "mesh.tolerance", "mesh.refine is false"
    if analysis == "assess":
        yield from _not_used_by_assess(scenario)
        return
    if scenario.track and not scenario.track.weight:
        yield "track.sleeper_length", "the track has no weight to spread"
    if not (crossing or (analysis == "run" and any(stage.kind == "dynamic" for stage in scenario.stages))):
        yield "damping dynamics", "nothing here is dynamic"
    if scenario.dynamics.friction_lag:
        yield "dynamics.friction_lag", "friction follows the pressure at once, and squeal is damped instead"
    if analysis == "run" and not any(stage.kind == "static" for stage in scenario.stages):
        yield "statics", "no stage is static"
    if analysis == "run":
        yield "mesh.condense", elsewhere
    if structure.has_plate:
        yield "load.shape load.length", "the plate carries the load"
    else:
        yield "plate", "only capacity uses it, for a lone axle that stands still"
        for number in idle_entries(scenario, structure.model) if scenario.plate else ():
            yield f"joints.own.{number}", "only capacity has the plate"
    if analysis in ("run", "modes"):
        idle = "track.sleeper_spacing track.sleeper_width" if surcharge(scenario) or analysis == "modes" else "track"
        yield idle, elsewhere
    if analysis == "sweep" and scenario.sweep.method == "linear":
        yield "sweep.passes vehicle dynamics statics.crossing", "the linear method does not use it"
    if analysis == "capacity":
        yield from _not_used_by_methods(structure)
    if crossing or analysis == "shakedown":
        table = "sweep" if crossing else analysis
        if getattr(scenario, table).loads or scenario.train.name:
            yield "load.magnitude", f"the train or {table}.loads gives the load"
        if getattr(scenario, table).loads and scenario.train.name:
            yield "train.alpha", f"{table}.loads gives the load on each metre"
    if not scenario.train.name:
        yield "train.alpha train.axles train.spacing", "there is no train. Name one with --train"
        if analysis == "capacity" and not scenario.capacity.moving:
            yield "train.direction", "a lone axle that stands still has none"
    elif not scenario.vehicle.kind:
        yield "vehicle", 'the axles of a train are constant forces, unless vehicle.kind = "sprung"'
    if analysis == "shakedown" and load_model_of(scenario.train.name or "") != "LM71":
        yield "limit", elsewhere


_COMMANDS_THAT_USE = {
    "sweep.speeds": "sweep cross modes",
    "sweep.method": "sweep",
    "sweep.loads sweep.passes": "sweep cross",
    "assessment.trains assessment.line_speed assessment.barrel_width assessment.factors": "assess",
    "vehicle assessment.maintenance": "sweep cross assess",
    "assessment": "sweep cross modes assess",
    "track.rail track.seat_stiffness": "sweep cross shakedown assess",
    "capacity damage": "capacity",
    "mesh.refine mesh.tolerance": "capacity assess",
    "limit": "capacity shakedown assess",
    "shakedown.loads": "shakedown",
    "shakedown": "shakedown assess",
    "modes": "modes",
    "stages gauges": "run",
    "load.magnitude": "sweep cross shakedown",
    "statics.crossing": "sweep cross shakedown assess",
    "load train": "sweep cross shakedown capacity assess",
}


def _models_to_assess(scenario: Scenario) -> set[str]:
    return {load_model_of(entry.name) for entry in entries_to_assess(scenario)}


def _not_used_by_assess(scenario: Scenario) -> Iterator[Rule]:
    models = _models_to_assess(scenario)
    has_a_speed = scenario.assessment.line_speed or any(entry.speed for entry in entries_to_assess(scenario))
    yield "plate", "only capacity uses it"
    if scenario.assessment.trains:
        yield "train.name", "assessment.trains or --train names the trains"
    if not models & {"LM71", "SW0"}:
        yield "train.alpha", "only LM71 and SW/0 are multiplied by it"
    if "HSLMB" not in models:
        yield "train.axles train.spacing", "it is for HSLM-B"
    if not has_a_speed:
        yield "damping dynamics vehicle", "no train is run at speed"
    elif not scenario.vehicle.kind:
        yield "vehicle", 'the axles of a train are constant forces, unless vehicle.kind = "sprung"'


def _not_used_by_methods(structure: Structure) -> Iterator[Rule]:
    scenario, methods = structure.scenario, set(structure.scenario.capacity.method)
    reason = f"the {' and '.join(scenario.capacity.method)} method does not use it"
    if scenario.capacity.moving:
        yield "capacity.at", "a moving load has no one position"
    if "damage" not in methods:
        yield "damage", reason
    if "limit" not in methods and load_model_of(scenario.train.name or "") != "LM71":
        yield "limit", reason
    if "explicit" in methods:
        return
    yield "statics mesh.condense mesh.refine mesh.tolerance", reason
    yield "joints.fill foundation subsoil materials.*.dilation materials.*.tension", reason
    for name, joint in scenario.joints.given.items():
        left_out = ["stiffness", "normal_stiffness", "shear_stiffness", "cohesion", "tension", "residual_cohesion"]
        left_out += ["fracture_energy", "shear_fracture_energy"] + ([] if "limit" in methods else ["crushing"])
        yield " ".join(f"joints.{name}.{key}" for key in left_out), reason
        if joint.residual_friction is not None:
            yield f"joints.{name}.friction", f"{reason} where there is a residual_friction"
    yield "materials.*.includes_joints", reason
    if methods == {"limit"}:
        yield "plane materials.*.young materials.*.poisson mesh", reason
    if methods == {"damage"}:
        yield "joints mesh spans.*.voussoirs", reason
    model = structure.model
    roles = np.array([block.role for block in model.blocks])[model.zone_block]
    weighed = ~model.fixed[model.zone_block] & ~np.isin(roles, ("foundation", "subsoil"))
    made_of = np.array([given_name(name) for name in model.materials])[model.zone_material]
    for name in scenario.materials:
        if name not in made_of[weighed]:
            yield f"materials.{_quoted(name)}", reason
        elif name not in made_of[roles == "fill"]:
            yield f"materials.{_quoted(name)}.friction materials.{_quoted(name)}.cohesion", reason
