"""The examples read a mesh file however it was saved, and refuse a damaged one."""

import numpy as np
import pytest
import trimesh

from examples.mesh_files import load
from solver_core import InputError

POINTS = ["0 0 0", "2 0 0", "2 1 0", "0 1 0", "4 0.5 0"]
FACES = [(0, 1, 2), (0, 2, 3), (1, 4, 2)]
PLY = "ply|format ascii 1.0|comment café|element vertex 5|property float x|property float y|"
PLY += "property float z|element face 3|property list uchar int vertex_indices|end_header"
FACET = "facet normal 0 0 1|outer loop|vertex {}|vertex {}|vertex {}|endloop|endfacet"
FACETS = [line for face in FACES for line in FACET.format(*(POINTS[k] for k in face)).split("|")]
FILES = {
    "obj": [*(f"v {point}" for point in POINTS), "# café", "f 1/1/1 2//1 3/1 4", "f -4 -1 -3"],
    "off": ["OFF", "# café", "5 2 0", *POINTS, "4 0 1 2 3 255 0 0", "3 1 4 2"],
    "ply": [*PLY.split("|"), *POINTS, *(f"3 {a} {b} {c}" for a, b, c in FACES)],
    "stl": ["solid café", *FACETS, "endsolid café"],
}
SAVED = {
    "plain": str.encode,
    "mark": lambda text: text.encode("utf-8-sig"),
    "latin-1": lambda text: text.encode("latin-1"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "indents and gaps": lambda text: ("  " + text.replace("\n", " \n\n  ")).encode(),
}


def assert_is_the_shape(surface):
    """A rectangle of area 2 and a triangle of area 1, 4 long."""
    assert (len(surface.vertices), len(surface.triangles)) == (5, 3)
    assert surface.triangle_area.sum() == pytest.approx(3 / 16)


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("kind", FILES)
def test_a_text_file_reads_the_same_however_it_was_saved(kind, saved, tmp_path):
    path = tmp_path / f"mesh.{kind.upper()}"
    path.write_bytes(SAVED[saved]("\n".join(FILES[kind]) + "\n"))
    assert_is_the_shape(load(path))


@pytest.mark.parametrize("kind", ["stl", "ply"])
def test_a_binary_file_reads_at_any_scale_but_not_cut_short(kind, tmp_path):
    path = tmp_path / f"mesh.{kind}"
    trimesh.Trimesh(1e-9 * np.loadtxt(POINTS), FACES, process=False).export(path)
    assert_is_the_shape(load(path))
    path.write_bytes(path.read_bytes()[:-13])
    with pytest.raises(InputError, match="whole"):
        load(path)


@pytest.mark.parametrize(
    ("kind", "lines", "cause"),
    [
        ("off", FILES["off"][:-1], "5 vertices and 2 faces, but has 6"),
        ("off", [*FILES["off"][:-1], "3 1 4"], "line 10, a face of 3 corners has only 2"),
        ("off", [*FILES["off"][:-1], "3 1 5 2"], "line 10, a face uses a vertex"),
        ("obj", [*FILES["obj"], "f 1 2"], "line 9, a face needs three"),
        ("obj", [*FILES["obj"], "f 0 1 2"], "line 9, a face uses a vertex"),
        ("obj", ["v 0,5 1 2", *FILES["obj"]], "line 1, 0,5 1 2 has commas"),
        ("obj", ["v nan 1 2", *FILES["obj"]], "not a finite number"),
        ("obj", [], "no faces"),
        ("ply", FILES["ply"][:-1], "8 lines, but 7"),
        ("stl", FILES["stl"][:-8], "cut short"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(kind, lines, cause, tmp_path):
    path = tmp_path / f"mesh.{kind}"
    path.write_text("\n".join(lines), encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        load(path)
