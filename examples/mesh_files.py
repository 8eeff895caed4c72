"""Reads the user's mesh file, however their editor or system saved it."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import trimesh

from solver_core import InputError, Surface

Line = tuple[int, list[str]]  # its number, and its words
Polygons = tuple[list[list[float]], list[list[int]]]  # points, and each face's corners

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STL_HEADER, _STL_FACET = 84, 50  # bytes, in a binary file


def load(path: Path) -> Surface:
    """The largest part of a mesh file, scaled so that its longest side is 1."""
    try:
        mesh = _read(path)
        if not np.isfinite(mesh.vertices).all():
            raise ValueError("a coordinate is not a finite number")
        if not len(mesh.faces) or not mesh.area:
            raise ValueError("it has no faces")
        # trimesh's tolerances are absolute.
        mesh.vertices = mesh.vertices / mesh.extents.max()
        mesh.merge_vertices(merge_tex=True, merge_norm=True)
        mesh.update_faces(mesh.nondegenerate_faces() & mesh.unique_faces())
        part = max(mesh.split(only_watertight=False, repair=False), key=lambda each: each.area)
    except Exception as error:  # each of trimesh's readers has errors of its own
        raise InputError(
            f"{path} holds no mesh that can be read: {error}. "
            "Give an OBJ, PLY, STL or OFF file that is whole."
        ) from error
    return Surface(part.vertices / part.extents.max(), part.faces)


def _read(path: Path) -> trimesh.Trimesh:
    data, kind = path.read_bytes(), path.suffix.lower().removeprefix(".")
    if kind in ("obj", "off"):
        points, faces = (_obj if kind == "obj" else _off)(_lines(_decoded(data)))
        fans = [(face[0], *face[k : k + 2]) for face in faces for k in range(1, len(face) - 1)]
        return trimesh.Trimesh(np.reshape(points, (-1, 3)), fans, process=False)
    if kind in ("ply", "stl"):
        plain = _plain_ply(data) if kind == "ply" else _plain_stl(data)
        return trimesh.load_mesh(io.BytesIO(plain), kind, process=False)
    return trimesh.load_mesh(path, process=False)


def _decoded(data: bytes) -> str:
    """The text, with plain line ends. Only comments and names need more than ASCII."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    # A mark may stand anywhere in joined files, and DOS ends a file with Ctrl-Z.
    return re.sub("\r*\n|\r", "\n", re.sub("[\ufeff\x1a]", "", text))


def _lines(text: str) -> list[Line]:
    """Those that say something. A backslash joins a line to the next."""
    lines: list[Line] = []
    words: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        said = line.partition("#")[0].rstrip()
        joined = said.endswith("\\") and (words or said.split()[0] in ("v", "f"))
        words += said.removesuffix("\\").split()
        if words and not joined:
            lines.append((number, words))
            words = []
    return lines


def _obj(lines: list[Line]) -> Polygons:
    points: list[list[float]] = []
    listed: list[tuple[int, list[int]]] = []
    for number, (keyword, *words) in lines:
        with _on_line(number):
            if keyword == "v":
                points.append(_point(words))
            elif keyword == "f":
                corners = [int(word.partition("/")[0]) for word in words]
                # Vertices count from 1, or backwards from the latest.
                listed.append((number, [k - 1 if k >= 0 else len(points) + k for k in corners]))
    for number, corners in listed:
        with _on_line(number):
            _check_face(corners, len(points))
    return points, [corners for _, corners in listed]


def _off(lines: list[Line]) -> Polygons:
    # The keyword is optional, and the counts may follow it on its line, even with no space.
    if lines and (header := re.fullmatch(r"(?:ST)?C?N?OFF(.*)", " ".join(lines[0][1]))):
        lines = [(lines[0][0], header[1].split())] * bool(header[1]) + lines[1:]
    if not lines:
        raise ValueError("it is empty")
    (number, counts), *body = lines
    with _on_line(number):
        if len(counts) < 2 or not all(count.isdigit() for count in counts):
            raise ValueError("the numbers of vertices and faces should stand here")
    vertex_count, face_count = map(int, counts[:2])
    if len(body) != vertex_count + face_count:
        raise ValueError(
            f"it lists {vertex_count} vertices and {face_count} faces, but has {len(body)} lines "
            "of them"
        )
    points, faces = [], []
    for number, words in body[:vertex_count]:
        with _on_line(number):
            points.append(_point(words))
    for number, (size, *words) in body[vertex_count:]:
        with _on_line(number):
            if len(words) < int(size):
                raise ValueError(f"a face of {size} corners has only {len(words)}")
            faces.append([int(word) for word in words[: int(size)]])  # a colour may follow
            _check_face(faces[-1], vertex_count)
    return points, faces


def _plain_ply(data: bytes) -> bytes:
    """A text file in the one form that trimesh is sure of. It checks a binary one itself."""
    if re.search(rb"format\s+binary", data.partition(b"end_header")[0]):
        return data
    rows = [" ".join(line.split()) for line in _decoded(data).split("\n") if line.strip()]
    rows = [row for row in rows if not row.startswith(("comment", "obj_info"))]
    if "end_header" not in rows:
        raise ValueError("its header has no end")
    promised = sum(int(row.split()[2]) for row in rows if row.startswith("element"))
    found = len(rows) - rows.index("end_header") - 1
    if found != promised:
        raise ValueError(f"its header lists {promised} lines, but {found} follow")
    return "\n".join(rows).encode()


def _plain_stl(data: bytes) -> bytes:
    """As `_plain_ply`. A binary file is known by its size, since it too may begin "solid"."""
    facets = int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    if len(data) == _STL_HEADER + _STL_FACET * facets:
        return data
    rows = [" ".join(words) for _, words in _lines(_decoded(data).lower())]
    if not rows or not rows[-1].startswith("endsolid"):
        raise ValueError("it is cut short")
    return "\n".join(rows).encode("ascii", "replace")


def _point(words: list[str]) -> list[float]:
    if len(words) < 3:
        raise ValueError("a vertex needs three coordinates")
    if any("," in word for word in words[:3]):
        raise ValueError(f"{' '.join(words[:3])} has commas, where numbers need points and spaces")
    return [float(word.replace("−", "-")) for word in words[:3]]


def _check_face(corners: list[int], vertex_count: int) -> None:
    if len(corners) < 3:
        raise ValueError("a face needs three corners")
    if not 0 <= min(corners) <= max(corners) < vertex_count:
        raise ValueError(f"a face uses a vertex that is not among the file's {vertex_count}")


@contextmanager
def _on_line(number: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"on line {number}, {error}") from error
