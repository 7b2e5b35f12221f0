"""Telling a user what a drawing holds, what was left out of it, and whether its unit is believable."""

from collections import Counter
from collections.abc import Iterator

from springline.readers.dxf.sheet import Fate, Item
from springline.readers.dxf.strokes import READERS
from springline.scenario import units

MOST_LISTED = 12  # layers, damaged entities or faults that are listed
_PLURALS = {"LWPOLYLINE": "polylines", "HATCH": "hatches", "3DFACE": "faces", "MESH": "meshes", "MTEXT": "texts"}
_AREAS = ("REGION", "3DSOLID", "BODY", "SURFACE", "MLINE")  # shapes that DXF does not store as plain lines
_REASONS: dict[Fate, str] = {
    "other layer": "which is neither a material nor in drawing.layers",
    "layer hidden": "which CAD does not show, as a layer is off or frozen",
    "not geometry": "of which no block can be made",
}


def _plural(kind: str) -> str:
    return _PLURALS.get(kind, f"{kind.lower()}s")


def _listed(kinds: Counter[str]) -> str:
    return ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common())


def contents(counts: Counter[Item]) -> str:
    """Return a sentence that lists a drawing's entities by layer."""
    layers: dict[str, Counter[str]] = {}
    for item, count in counts.items():
        kind = "references" if item.fate == "external" else _plural(item.kind)
        is_hidden = item.fate in ("invisible", "layer hidden")
        layers.setdefault(item.layer, Counter())[f"hidden {kind}" if is_hidden else kind] += count
    listed = [f"layer {layer}: {_listed(kinds)}" for layer, kinds in list(layers.items())[:MOST_LISTED]]
    if len(layers) > MOST_LISTED:
        listed.append(f"and {len(layers) - MOST_LISTED} more layers")
    return f"Its model space holds {'; '.join(listed) or 'nothing'}."


def omissions(counts: Counter[Item]) -> Iterator[str]:
    """Yield warnings of the entities that were left out or simplified.

    On a used layer they cover all that shows. On other layers they cover only what could have been a block.
    """
    groups: dict[tuple[str, Fate], Counter[str]] = {}
    for item, count in counts.items():
        if item.fate == "external":
            yield f'left out "{item.kind}" on layer {item.layer}, which is in another file. Bind it into this one.'
        elif item.fate == "wide":
            yield f"{count:,} polylines on layer {item.layer} have a width. Their centre lines are used."
        elif item.fate in _REASONS and (item.fate != "other layer" or item.kind in (*READERS, *_AREAS)):
            groups.setdefault((item.layer, item.fate), Counter())[_plural(item.kind)] += count
    for (layer, fate), kinds in groups.items():
        remedy = (
            " Explode them into lines." if fate == "not geometry" and set(kinds) & set(map(_plural, _AREAS)) else ""
        )
        yield f"left out {_listed(kinds)} on layer {layer}, {_REASONS[fate]}.{remedy}"


def unit_doubt(unit: tuple[str, float], what: str, size: float, is_given: bool) -> str:
    """Return a warning about the unit of a drawing in which `what` comes out at an unlikely `size` [m]."""
    name, factor = unit
    others = [other for other in ("m", "mm", "cm", "ft", "in") if other != name]
    sizes = ", ".join(f'{size / factor * units.LENGTH.factor(other):,.4g} m with "{other}"' for other in others)
    whose = "drawing.unit" if is_given else "its header"
    return (
        f'the unit is "{name}", as {whose} says, so {what} is {size:,.4g} m, which is unlikely. '
        f"It would be {sizes}. Set drawing.unit."
    )
