"""Devices that benchmarks share. The RM3's and the OSWEC's meshes are WEC-Sim's examples."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from benchmarks.tools import ROOT, error
from wecfarm import HydroRequest, HydroResult
from wecfarm._meshes.reading import read_mesh
from wecfarm_common.contracts.device import Device
from wecfarm_common.contracts.panels import Panels
from wecfarm_common.geometry.profiles import swept
from wecfarm_hydro.result import Units

REFERENCES = ROOT.parent / "shared" / "references"

RM3_PROFILES = {
    "float": {"profile_m": [[3, 0], [3, -3], [5, -3], [10, -2], [10, 0]]},
    "spar": {"profile_m": [[0, -29], [15, -29], [15, -28.9], [3, -28.9], [3, 0]]},
}
# Each body's file, and the height of that file's origin.
_FILES = {
    "rm3": {"float": ("wamit_rm3/float.gdf.gz", -0.72), "spar": ("wamit_rm3/spar.gdf.gz", -21.29)},
    "oswec": {
        "flap": ("wamit_oswec/flap.GDF.gz", -3.9),
        "base": ("wamit_oswec/base.GDF.gz", -10.9),
    },
    "sphere": {"hull": ("wamit_sphere/sphere.gdf.gz", -2.0)},
    "hams": {"hull": ("hams_array5/HullMesh_1.pnl.gz", 0.0)},
}


def has_references() -> bool:
    if not REFERENCES.is_dir():
        print(f"Skipped: the reference meshes and results are not in {REFERENCES}.")
    return REFERENCES.is_dir()


def bodies(machine: str) -> dict[str, dict[str, Any]]:
    return {
        name: {"mesh": read_mesh(REFERENCES / file).panels, "offset_m": [0, 0, z_m]}
        for name, (file, z_m) in _FILES[machine].items()
    }


def mode(names: list[str], motion: str, about_z_m: float = 0) -> dict[str, Any]:
    return {"bodies": names, "motion": motion, "about_m": [0, 0, about_z_m]}


def upright_cylinder(x_m: float, y_m: float, draft_m: float, sectors: int, rings: int) -> Panels:
    """Elliptic, with these half axes, and with so many `rings` on its bottom and on its wall."""
    outline = [
        np.linspace([0, -1], [1, -1], rings + 1),
        np.linspace([1, -1], [1, 0], rings + 1)[1:],
    ]
    return Panels(corners_m=swept(np.vstack(outline), sectors) * [x_m, y_m, draft_m])


def rm3(parts: dict[str, Any] | None = None) -> Device:
    """In deep water. Each body heaves, and the two surge and pitch together."""
    both = ["float", "spar"]
    heaves = {f"{name}_heave": mode([name], "heave") for name in both}
    modes = heaves | {motion: mode(both, motion) for motion in ("surge", "pitch")}
    return Device(bodies=parts or bodies("rm3"), modes=modes)


def oswec(about_z_m: float = -8.9, motions: Sequence[str] = ("pitch",)) -> Device:
    """In 10.9 m of water. By default the flap turns about its hinge."""
    modes = {motion: mode(["flap"], motion, about_z_m) for motion in motions}
    return Device(bodies=bodies("oswec"), modes=modes)


def difference(request: HydroRequest, found: HydroResult, exact: HydroResult) -> float:
    """The largest in A, B or F, over that one's largest entry. So that the entries have one unit,
    a rotation counts as the motion that it gives at the device's radius."""
    units = Units.of(request)
    scales = {
        "added_mass_kg": units.mass,
        "damping_n_s_m": units.mass,
        "excitation_n_m": units.force,
    }
    return max(
        error(getattr(found, name) / scale, getattr(exact, name) / scale)
        for name, scale in scales.items()
    )
