"""Opening a DXF file, as CAD programs and small exporters write it."""

import io
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

from ezdxf import recover
from ezdxf.document import Drawing
from ezdxf.lldxf.tagger import binary_tags_loader

from springline.scenario.text import as_ascii_lines

Tag = tuple[bytes, bytes]  # group code, value

# By $INSUNITS: the name, and the size [m].
_UNITS = {
    1: ("in", 0.0254),
    2: ("ft", 0.3048),
    4: ("mm", 1e-3),
    5: ("cm", 1e-2),
    6: ("m", 1.0),
    7: ("km", 1e3),
    10: ("yd", 0.9144),
    14: ("dm", 0.1),
    21: ("US survey ft", 1200 / 3937),
}
# Entities that came after release 12, and so must name their subclass.
_SUBCLASSES = {
    b"LWPOLYLINE": b"AcDbPolyline",
    b"SPLINE": b"AcDbSpline",
    b"ELLIPSE": b"AcDbEllipse",
    b"HATCH": b"AcDbHatch",
}
_COMMON_CODES = {b"5", b"6", b"8", b"48", b"60", b"62", b"67", b"370", b"420"}
_LOST_ENTITY = re.compile(r"(?i)(delet|remov).*\b(insert|spline|hatch|\w*polyline|ellipse|circle|arc|mesh)\b")


class DrawingError(Exception):
    """A fault in a drawing, whose text completes the sentence "The file ..."."""


@dataclass(frozen=True)
class Document:
    content: Any  # ezdxf's document
    unit: tuple[str, float] | None  # if the file names one: that name, and its size [m]
    losses: list[str]  # broken entities that could not be read
    faults: list[str]  # errors that ezdxf found and could not mend


def opened(data: bytes) -> Document:
    logging.getLogger("ezdxf").setLevel(logging.CRITICAL)
    if re.match(rb"AC10\d\d", data):
        raise DrawingError("is a DWG file. Save it as DXF.")
    try:
        if data.startswith(b"AutoCAD Binary DXF"):
            content = Drawing.load(binary_tags_loader(data))
            audit = content.audit()
        else:
            data = as_ascii_lines(data)
            content, audit = recover.read(io.BytesIO(_completed(data)))
        code = content.header.get("$INSUNITS") if b"$INSUNITS" in data else None  # or else ezdxf would supply one
    except DrawingError:
        raise
    except Exception as error:  # ezdxf raises many kinds on a broken file
        raise DrawingError(f"is damaged ({str(error)[:80].strip()}). Save it again from CAD, as DXF.") from None
    removed = [fix.message for fix in audit.fixes if _LOST_ENTITY.search(fix.message)]
    return Document(content, _UNITS.get(code or 0), removed, [error.message for error in audit.errors])


def _completed(data: bytes) -> bytes:
    """Return a DXF file's bytes with the version and the subclass markers that a small exporter may leave out."""
    start = re.search(rb"SECTION\n\s*2\n\s*ENTITIES\n", data)
    if not start:
        raise DrawingError("is not a DXF drawing, as it has no ENTITIES section. Save it from CAD as DXF.")
    if b"ENDSEC" not in data[start.end() :]:
        raise DrawingError("is cut short: its ENTITIES section has no end. Save or copy it again.")
    is_old = not re.search(rb"\$ACADVER\n\s*1\n\s*AC10(1[2-9]|[2-9]\d)", data)
    if not (is_old and any(b"\n" + kind + b"\n" in data for kind in _SUBCLASSES)):
        return data
    version = b"9\n$ACADVER\n1\n" + (b"AC1021\n" if _is_utf8(data) else b"AC1015\n")
    lines = data.strip().split(b"\n")
    tags = zip((code.strip() for code in lines[::2]), lines[1::2], strict=False)
    data = b"\n".join(chain.from_iterable(chain.from_iterable(map(_marked, _entities(tags))))) + b"\n"
    data = re.sub(rb"9\n\$ACADVER\n1\n.*\n", b"", data)
    if b"2\nHEADER\n" in data:
        return data.replace(b"2\nHEADER\n", b"2\nHEADER\n" + version, 1)
    return b"0\nSECTION\n2\nHEADER\n" + version + b"0\nENDSEC\n" + data


def _is_utf8(data: bytes) -> bool:
    return data.decode(errors="replace").encode() == data


def _entities(tags: Iterator[Tag]) -> Iterator[list[Tag]]:
    own: list[Tag] = []
    for tag in tags:
        if tag[0] == b"0" and own:
            yield own
            own = []
        own.append(tag)
    yield own


def _marked(tags: list[Tag]) -> list[Tag]:
    first, *rest = tags
    if first[1] not in _SUBCLASSES or any(code == b"100" for code, _ in rest):
        return tags
    common = [tag for tag in rest if tag[0] in _COMMON_CODES]
    own = [tag for tag in rest if tag[0] not in _COMMON_CODES]
    return [first, (b"100", b"AcDbEntity"), *common, (b"100", _SUBCLASSES[first[1]]), *own]
