"""Points from an SVG drawing.

The drawing is first cut down to its geometry, so the SVG library never sees an entity, an image,
a script or a reference to another file.
"""

import io
import re
from xml.etree.ElementTree import Element, TreeBuilder, tostring
from xml.parsers import expat

import numpy as np
import svgelements

from labwave.arrays import Floats
from labwave.errors import InputError

MAX_DEPTH = 64
MAX_ELEMENTS = 5000
MAX_PATH_CHARACTERS = 500_000

_SHAPES = {"path", "rect", "circle", "ellipse", "line", "polyline", "polygon"}
_GROUPS = {"svg", "g", "a", "switch", "use"}
_GEOMETRY = {
    *("d", "points", "transform", "viewBox", "preserveAspectRatio", "width", "height"),
    *("x", "y", "x1", "y1", "x2", "y2", "cx", "cy", "r", "rx", "ry"),
}
_HIDDEN = re.compile(r"display\s*:\s*none|visibility\s*:\s*hidden")
_POINTS_PER_OUTLINE = 4000
_TOO_MANY = f"it has over {MAX_ELEMENTS} parts. Keep one simple outline."


def svg_points(text: str) -> tuple[Floats, bool]:
    """The points of the drawing's one outline, in its user units, and whether it is closed."""
    root = _parse(text)
    if root.tag != "svg":
        raise InputError("it is not an SVG drawing. Save it as plain SVG.")
    # Without the page's size, points keep the numbers that the file gives them.
    page = root.attrib.pop("viewBox", "").replace(",", " ").split()[2:]
    page = page or [root.get("width", ""), root.get("height", "")]
    bare = _Geometry(root).copy(root, 0)
    bare.attrib = {"transform": root.get("transform", "")}
    try:
        with np.errstate(all="ignore"):
            outlines = _outlines(tostring(bare), page)
    except Exception as error:  # the library raises many kinds for a faulty number or path
        raise InputError(
            f"a shape in it cannot be read ({type(error).__name__}). Save it again as plain SVG."
        ) from None
    if len(outlines) > 1:
        outlines = [each for each in outlines if not _is_backdrop(each[0], page)] or outlines
    if not outlines:
        raise InputError("it holds no outline. Draw one path; turn text or images into a path.")
    if len(outlines) > 1:
        x, y = outlines[1][0][0]
        raise InputError(
            f"it holds {len(outlines)} outlines; the second starts at ({x:.4g}, {y:.4g}). "
            "A wave front is one line: join them, or delete all but one."
        )
    return outlines[0]


def _parse(text: str) -> Element:
    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")
    depth = count = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        if (count := count + 1) > MAX_ELEMENTS:
            raise InputError(_TOO_MANY)
        if (depth := depth + 1) > MAX_DEPTH:
            raise InputError(f"its groups are nested over {MAX_DEPTH} deep. Ungroup them.")
        builder.start(name.removeprefix("svg:"), attributes)

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(name.removeprefix("svg:"))

    def entity(_name: str, _is_parameter: bool, value: str | None, *_: object) -> None:
        # Illustrator names its namespaces with short entities, which cannot multiply.
        if value is None or "&" in value or "<" in value or len(value) > 100:
            raise InputError("it defines XML entities, which are not read. Save it as plain SVG.")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler = entity
    parser.specified_attributes = True  # a DTD's default would be copied into every element
    try:
        parser.Parse(text.lstrip().encode("utf-8", "replace"), True)
    except expat.ExpatError as error:
        raise InputError(f"it is not whole XML: {error}. Save it again as plain SVG.") from None
    return builder.close()


class _Geometry:
    """Copies what is drawn, with each `use` of a part of the same file written out."""

    def __init__(self, root: Element) -> None:
        self._named = {f"#{each.get('id')}": each for each in root.iter() if each.get("id")}
        self._elements = self._characters = 0

    def copy(self, source: Element, depth: int) -> Element:
        kept = {key: value for key, value in source.attrib.items() if key in _GEOMETRY}
        self._characters += sum(map(len, kept.values()))
        if depth > MAX_DEPTH or self._characters > MAX_PATH_CHARACTERS:
            raise InputError("it is too intricate, or refers to itself. Keep one simple outline.")
        children = list(source)
        if source.tag == "use":
            link = source.get("href") or source.get("xlink:href") or ""
            if link not in self._named:
                raise InputError(f"it uses {link[:60]!r}, which is not in the file. Embed it.")
            children = [self._named[link]]
            shift = f" translate({source.get('x', 0)},{source.get('y', 0)})"
            kept = {"transform": source.get("transform", "") + shift}
        result = Element(source.tag if source.tag in _SHAPES | {"svg"} else "g", kept)
        for child in children:
            self._elements += 1
            if self._elements > MAX_ELEMENTS:
                raise InputError(_TOO_MANY)
            is_used_symbol = source.tag == "use" and child.tag == "symbol"
            if (child.tag in _SHAPES | _GROUPS or is_used_symbol) and not _is_hidden(child):
                result.append(self.copy(child, depth + 1))
        return result


def _is_hidden(element: Element) -> bool:
    said = (f"{key}:{element.get(key, '')[:4000]}" for key in ("display", "visibility", "style"))
    return any(_HIDDEN.search(each) for each in said)


def _outlines(drawing: bytes, page: list[str]) -> list[tuple[Floats, bool]]:
    width, height = _page_size(page) or (1000, 1000)
    svg = svgelements.SVG.parse(
        io.BytesIO(drawing), reify=False, width=width, height=height, on_error="raise"
    )
    runs = []
    for shape in svg.elements():
        if isinstance(shape, svgelements.Shape):
            run: list[svgelements.PathSegment] = []
            for segment in shape.segments(transformed=False):
                if isinstance(segment, svgelements.Move):
                    run = []
                    continue
                if not run:
                    runs.append((run, shape.transform))
                run.append(segment)
    total = sum(len(run) for run, _ in runs)
    shares = np.linspace(0, 1, max(_POINTS_PER_OUTLINE // max(total, 1), 4) + 1)[1:]
    outlines = []
    for run, matrix in runs:
        pieces = [np.array([tuple(run[0].start)])]
        pieces += [np.asarray(segment.npoint(shares), dtype=float) for segment in run]
        # Transforming points, not arcs, keeps a sheared ellipse exact.
        points = np.concatenate(pieces) @ [[matrix.a, matrix.b], [matrix.c, matrix.d]]
        points = np.asarray(points + np.array([matrix.e, matrix.f]), dtype=float)
        if (size := np.ptp(points, axis=0).max()) != 0:
            outlines.append((points, bool(np.hypot(*(points[-1] - points[0])) <= 1e-3 * size)))
    return outlines


def _page_size(page: list[str]) -> tuple[float, float] | None:
    try:
        width, height = (float(each.removesuffix("px")) for each in page)
    except ValueError:
        return None
    return width, height


def _is_backdrop(points: Floats, page: list[str]) -> bool:
    """A rectangle that fills the page, as many programs put behind a drawing."""
    size = _page_size(page)
    if size is None or not np.isfinite(points).all():
        return False
    low, high = points.min(axis=0), points.max(axis=0)
    inset = np.minimum(points - low, high - points).min(axis=1).max()
    return bool(np.all(high - low >= 0.99 * np.array(size)) and inset <= 1e-6 * max(size))
