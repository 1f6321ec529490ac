"""The parts and coils of a case as OpenCASCADE solids, for the NGSolve peers."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from netgen import occ
from numpy.typing import NDArray

Table = dict[str, Any]
Vector = NDArray[np.float64]


def axes_about(axis: Sequence[float] | Vector) -> tuple[Vector, Vector, Vector]:
    """Right-handed unit vectors, the last along the axis. For the axes z, x and y the first is x, y and z."""
    third = np.asarray(axis, dtype=np.float64) / np.linalg.norm(axis)
    following = np.eye(3)[(np.argmax(abs(third)) + 1) % 3]
    first = following - (following @ third) * third
    first /= np.linalg.norm(first)
    return first, np.cross(third, first), third


def coil_axes(coil: Table) -> tuple[Vector, Vector, Vector]:
    return axes_about(coil.get("axis", (0, 0, 1)))


def outline(corners: Sequence[Sequence[float]]) -> Any:
    """The plane face within a closed polygon."""
    points = [occ.Pnt(*corner) for corner in corners]
    return occ.Face(occ.Wire([occ.Segment(*ends) for ends in zip(points, [*points[1:], points[0]], strict=True)]))


def box(keys: Table) -> Any:
    return occ.Box(tuple(keys["min"]), tuple(keys["max"]))


def sphere(keys: Table) -> Any:
    return occ.Sphere(tuple(keys["center"]), keys["radius"])


def cylinder(keys: Table) -> Any:
    span = np.subtract(keys["to"], keys["from"])

    def filled(radius: float) -> Any:
        return occ.Cylinder(tuple(keys["from"]), occ.Dir(*span), r=radius, h=np.linalg.norm(span))

    whole = filled(keys["radius"])
    return whole - filled(keys["inner_radius"]) if keys.get("inner_radius") else whole


def cone(keys: Table) -> Any:
    """Half its section, revolved. An end of radius 0 is a tip."""
    start, end = keys["from"], keys["to"]
    outward, _, axis = axes_about(np.subtract(end, start))
    rims = [center + radius * outward for center, radius in zip([start, end], keys["radius"], strict=True) if radius]
    return outline([start, *rims, end]).Revolve(occ.Axis(tuple(start), occ.Dir(*axis)), 360)


SHAPES: dict[str, Callable[[Table], Any]] = {shape.__name__: shape for shape in [box, sphere, cylinder, cone]}


def unplaced(part: Table) -> Any:
    """A member of `geometry.parts`, before `rotate` and `move`."""
    if "polygon" in part:
        low, high = part["z"]
        return outline([(x, y, low) for x, y in part["polygon"]]).Extrude(high - low, occ.Z)
    [kind] = SHAPES.keys() & part.keys()
    return SHAPES[kind](part[kind])


def placed(shape: Any, part: Table) -> Any:
    if turn := part.get("rotate"):
        shape = shape.Rotate(occ.Axis(tuple(turn.get("about", (0, 0, 0))), occ.Dir(*turn["axis"])), turn["angle"])
    return shape.Move(tuple(part["move"])) if "move" in part else shape


def within(coil: Table, radius: float) -> Any:
    """All between a coil's ends that is within a radius of its core."""
    first, _, axis = coil_axes(coil)
    bottom = tuple(coil["center"] - coil["height"] / 2 * axis)
    if "straight" not in coil:
        return occ.Cylinder(bottom, occ.Dir(*axis), r=radius, h=coil["height"])
    plane = occ.WorkPlane(occ.Axes(bottom, n=occ.Dir(*axis), h=occ.Dir(*first)))
    return plane.RectangleC(*coil["straight"]).Offset(radius).Face().Extrude(coil["height"])


def bounds(shape: Any) -> tuple[Vector, Vector]:
    low, high = (np.array([corner.x, corner.y, corner.z]) for corner in shape.bounding_box)
    return low, high
