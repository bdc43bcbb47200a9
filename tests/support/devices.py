"""Small devices and meshes, and the reference machines where their files are at hand."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

from wecfarm._meshes.reading import read_mesh
from wecfarm_common.contracts.device import MOTIONS, Device
from wecfarm_common.contracts.panels import Panels
from wecfarm_common.geometry.profiles import swept

REFERENCES = Path(__file__).parents[3] / "shared" / "references"
needs_references = pytest.mark.skipif(not REFERENCES.is_dir(), reason="needs ../shared/references")

RM3_FLOAT = [[3, 0], [3, -3], [5, -3], [10, -2], [10, 0]]
RM3_SPAR = [[0, -29], [15, -29], [15, -28.9], [3, -28.9], [3, 0]]
RM3_MODES = {
    "float_heave": {"bodies": ["float"], "motion": "heave"},
    "spar_heave": {"bodies": ["spar"], "motion": "heave"},
}
RM3_DRIVETRAINS = [{"stroke": {"float_heave": 1, "spar_heave": -1}}]


def box(low, high, cells=(2, 2, 2)):
    """Corners [panel, 4, 3] of a closed box, with normals outwards."""
    lines = [np.linspace(*ends, n + 1) for *ends, n in zip(low, high, cells, strict=True)]
    grid = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
    faces = []
    for axis in range(3):
        layers = grid.transpose(axis, (axis + 1) % 3, (axis + 2) % 3, 3)
        for face in (layers[0].swapaxes(0, 1), layers[-1]):
            corners = face[:-1, :-1], face[1:, :-1], face[1:, 1:], face[:-1, 1:]
            faces.append(np.stack(corners, axis=2).reshape(-1, 4, 3))
    return np.concatenate(faces)


def revolved(points, sectors=16, steps=2):
    """Corners of an (r, z) polyline turned about z, with `steps` panels along each segment.

    The polygons have the circles' areas. From the keel outwards and up, normals point outwards.
    """
    along = np.linspace(0, len(points) - 1, steps * (len(points) - 1) + 1)
    nodes = [np.interp(along, np.arange(len(points)), axis) for axis in np.transpose(points)]
    return swept(np.column_stack(nodes), sectors)


def cylinder_mesh(radius_m=2.0, draft_m=1.0, sectors=16, steps=3):
    return revolved([[0, -draft_m], [radius_m, -draft_m], [radius_m, 0]], sectors, steps)


def meshed(corners, **keys):
    """The block of a body."""
    return {"mesh": Panels(corners_m=corners), **keys}


def floating(body, motions=("heave",), about_m=None, **keys):
    """One body, from its block. Modes are named after motions, and the first has a drivetrain."""
    modes = {name: {"bodies": ["hull"], "motion": name, "about_m": about_m} for name in motions}
    drivetrains = [{"stroke": {motions[0]: 1}}]
    return Device(bodies={"hull": body}, modes=modes, drivetrains=drivetrains, **keys)


def each_body_free(bodies, about_m):
    """Six modes for each body, about its own point, in the order in which WAMIT numbers them."""
    modes = {
        f"{name}_{motion}": {"bodies": [name], "motion": motion, "about_m": point}
        for name, point in zip(bodies, about_m, strict=True)
        for motion in MOTIONS
    }
    return Device(bodies=bodies, modes=modes)


def two_bodies(**more_modes):
    """A small RM3 by profiles: a ring that slides on a spar with a thick plate."""
    bodies = {
        "float": {"profile_m": [[1, 0], [1, -1], [3, -1], [3, 0]]},
        "spar": {"profile_m": [[0, -6], [2.5, -6], [2.5, -5], [1, -5], [1, 0]]},
    }
    return Device(bodies=bodies, modes=RM3_MODES | more_modes, drivetrains=RM3_DRIVETRAINS)


def rm3(**more_modes):
    bodies = {"float": {"profile_m": RM3_FLOAT}, "spar": {"profile_m": RM3_SPAR}}
    return Device(bodies=bodies, modes=RM3_MODES | more_modes, drivetrains=RM3_DRIVETRAINS)


def flap(cells=(1, 6, 4)):
    """A buoyant box, 1 m thick and 6 m wide, hinged along its bottom, 4 m below the surface."""
    body = meshed(box([-0.5, -3, -4], [0.5, 3, 0], cells), mass_kg=8000)
    return floating(body, ["pitch"], about_m=[0, 0, -4])


@cache
def reference_body(file, origin_z_m):
    return {"mesh": read_mesh(REFERENCES / file).panels, "offset_m": [0, 0, origin_z_m]}


def reference_bodies(machine):
    """Blocks of the bodies of `rm3` (deep water), `oswec` (10.9 m), `sphere` or `hams`. Each one's
    `offset_m` is the point that WAMIT's rotations are about."""
    files = {
        "rm3": {
            "float": ("wamit_rm3/float.gdf.gz", -0.72),
            "spar": ("wamit_rm3/spar.gdf.gz", -21.29),
        },
        "oswec": {
            "flap": ("wamit_oswec/flap.GDF.gz", -3.9),
            "base": ("wamit_oswec/base.GDF.gz", -10.9),
        },
        "sphere": {"hull": ("wamit_sphere/sphere.gdf.gz", -2.0)},
        "hams": {"hull": ("hams_array5/HullMesh_1.pnl.gz", 0.0)},
    }
    return {name: dict(reference_body(*place)) for name, place in files[machine].items()}
