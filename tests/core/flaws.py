"""Ways to damage a scene. Each returns the new scene and a map from its results to the old."""

import numpy as np

from ..scenes import Scene

SAME = slice(None)


def scaled_up(scene, random):
    return scene._replace(vertices=scene.vertices * 1000), SAME


def scaled_down(scene, random):
    return scene._replace(vertices=scene.vertices / 1000), SAME


def far_away(scene, random):
    return scene._replace(vertices=scene.vertices + np.array([1e5, -1e5, 300])), SAME


def flipped(scene, random):
    flip = random.random((len(scene.triangles), 1)) < 1 / 3
    return scene._replace(triangles=np.where(flip, scene.triangles[:, ::-1], scene.triangles)), SAME


def soup(scene, random):
    corners = random.permutation(scene.triangles).ravel()
    vertices = scene.vertices[corners].astype(np.float32)
    back = np.zeros(len(scene.vertices), int)
    back[corners] = np.arange(len(corners))
    triangles = np.arange(len(corners)).reshape(-1, 3)
    return Scene(vertices, triangles, *(layer[corners] for layer in scene[2:])), back


def junk(scene, random):
    """Repeated faces, faces with no area, loose vertices and a stray triangle."""
    some, count = random.choice(scene.triangles, 20), len(scene.vertices)
    middles = scene.vertices[some[:, :2]].mean(axis=1)
    vertices = np.vstack([scene.vertices, middles, 50 * random.normal(size=(5, 3))])
    flat = np.column_stack([some[:, :2], count + np.arange(20)])
    stray = count + 20 + np.arange(3)
    triangles = np.vstack([scene.triangles, some, some[:, ::-1], some[:, [0, 0, 1]], flat, stray])
    return Scene(vertices, triangles, *(np.pad(each, (0, 25)) for each in scene[2:])), slice(count)


HARMLESS = [scaled_up, scaled_down, far_away, flipped, soup, junk]


def holes(scene, random):
    return scene._replace(
        triangles=scene.triangles[random.random(len(scene.triangles)) > 0.25]
    ), SAME


def fins(scene, random):
    added = random.choice(scene.triangles, 15)
    added[:, 2] = random.integers(len(scene.vertices), size=15)
    return scene._replace(triangles=np.vstack([scene.triangles, added])), SAME


def slivers(scene, random):
    vertices = scene.vertices.copy()
    for a, b, c in random.choice(scene.triangles, 12):
        onto = vertices[b] + random.choice([0, 0.5]) * (vertices[c] - vertices[b])
        vertices[a] = onto + 10 ** random.uniform(-9, -1) * (vertices[a] - onto)
    return scene._replace(vertices=vertices), SAME


def stretched(scene, random):
    return scene._replace(vertices=scene.vertices * 10 ** random.uniform(-1, 1, 3)), SAME


ALL = [*HARMLESS, holes, fins, slivers, stretched]
