"""The field's reference machines, beside what WAMIT, HAMS, Hulme and a tank test found for them.

An error is the largest difference along a curve over that curve's peak, for the worst curve.
"""

import gzip
from collections.abc import Iterator
from typing import Any

import numpy as np

import wecfarm
from benchmarks.machines import REFERENCES, RM3_PROFILES, bodies, has_references, mode, oswec, rm3
from benchmarks.tools import table
from wecfarm._coefficients.bem_data import BemData, Water
from wecfarm._coefficients.read import read_bem_data
from wecfarm_common.contracts.device import MOTIONS, Device
from wecfarm_common.contracts.waves import GRAVITY_M_S2, group_velocity, wavenumber
from wecfarm_common.values import Reals

Row = tuple[str, ...]

_HYDRO = wecfarm.Services().hydro
_DENSITY = 1000.0
_BAND_RAD_S = 0.3, 2.0  # periods of 3 to 21 s
_VANISHING = 0.01  # a curve below this share of those beside it is zero by symmetry
_MISTYPED_KA = 0.7, 3.4, 10.0

# The model that Sandia identified from its tank tests of the WaveBot (SNL-WaterPower/fbWecCntrl).
WAVEBOT: dict[str, list[float]] = {
    "Frequency, Hz": [0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8],
    "Resistance, N s/m": [1105, 2130, 2486, 2562, 2495, 2338, 2115],
    "Reactance, N s/m": [-16398, -8860, -4947, -2328, -319, 1354, 2819],
    "Excitation, N/m": [21880, 16805, 12504, 8976, 6222, 4243, 3037],
}
_WAVEBOT_HULL = {"profile_m": [[0, -0.54], [0.35, -0.54], [0.88, -0.17], [0.88, 0]], "mass_kg": 880}


def run() -> None:
    frequency_hz, *identified = WAVEBOT.values()
    cells = (
        [f"{a:,.0f} ({b:,})" for a, b in zip(ours, theirs, strict=True)]
        for ours, theirs in zip(wavebot(), identified, strict=True)
    )
    table(list(WAVEBOT), zip(frequency_hz, *cells, strict=True))
    if has_references():
        checks = (_rm3, _oswec, _sphere, _hulme, _hams)
        table(["What", "Against", "A", "B", "F"], (row for check in checks for row in check()))


def _solve(device: Device, frequency_hz: Reals, **changes: Any) -> wecfarm.HydroResult:
    usual = {"positions_m": [[0, 0]], "heading_deg": [0], "density_kg_m3": _DENSITY}
    request = wecfarm.HydroRequest(device=device, frequency_hz=frequency_hz, **usual | changes)
    return _HYDRO.solve(request)


def wavebot() -> tuple[Reals, Reals, Reals]:
    """Our resistance, reactance and excitation in heave, at the frequencies of `WAVEBOT`."""
    frequency_hz = np.array(WAVEBOT["Frequency, Hz"])
    device = Device(bodies={"hull": _WAVEBOT_HULL}, modes={"heave": mode(["hull"], "heave")})
    ours, omega = _solve(device, frequency_hz), 2 * np.pi * frequency_hz
    inertia = ours.inertia_blocks.item() + ours.added_mass_kg.ravel()
    reactance = omega * inertia - ours.stiffness_blocks.item() / omega
    return ours.damping_n_s_m.ravel(), reactance, np.abs(ours.excitation_n_m).ravel()


def _in_band(frequency_hz: Reals, band: tuple[float, float] = _BAND_RAD_S) -> np.ndarray:
    omega = 2 * np.pi * frequency_hz
    return np.flatnonzero((omega > 0.999 * band[0]) & (omega < 1.001 * band[1]))


def _matrix_error(found: Reals, exact: Reals) -> str:
    peak = np.abs(exact).max(axis=0)
    counts = peak > _VANISHING * np.sqrt(np.outer(peak.diagonal(), peak.diagonal()))
    return f"{(np.abs(found - exact).max(axis=0)[counts] / peak[counts]).max():.2%}"


def _force_error(found: Any, exact: Any) -> str:
    return f"{(np.abs(found - exact).max(axis=(0, 1)) / np.abs(exact).max(axis=(0, 1))).max():.2%}"


def _errors(ours: wecfarm.HydroResult, file: BemData, rows: Any, weights: Reals, modes: Any) -> Row:
    """For some of our `modes`, which are `weights` [dof, mode] of the file's."""
    weights, square = weights[:, modes], np.ix_(range(len(rows)), modes, modes)
    matrices = (ours.added_mass_kg, file.added_mass), (ours.damping_n_s_m, file.damping)
    return (
        *(_matrix_error(a[square], weights.T @ b[rows] @ weights) for a, b in matrices),
        _force_error(ours.excitation_n_m[..., modes], file.excitation[rows, :1] @ weights),
    )


def _rm3() -> Iterator[Row]:
    """The float slides on the spar, so the two surge and pitch as one, here about the surface."""
    file = read_bem_data(REFERENCES / "wamit_rm3" / "rm3.1.gz", Water(_DENSITY, None))
    rows, weights = _in_band(file.frequency_hz), np.zeros((12, 4))
    weights[[2, 8, 0, 6, 4, 10], [0, 1, 2, 2, 3, 3]] = 1
    weights[[0, 6], 3] = [body["offset_m"][2] for body in bodies("rm3").values()]
    for source, device in {"WAMIT's mesh": rm3(), "profiles": rm3(RM3_PROFILES)}.items():
        ours = _solve(device, file.frequency_hz[rows])
        parts = {"both bodies in heave": [0, 1], "surge and pitch": [2, 3]}
        for name, modes in parts.items():
            what = f"RM3 from {source}: {name}, with their coupling"
            yield what, "WAMIT", *_errors(ours, file, rows, weights, modes)


def _oswec() -> Iterator[Row]:
    """WAMIT's file has no forces, so Haskind's relation gives B from ours."""
    with gzip.open(REFERENCES / "wamit_oswec" / "oswec.1.gz", "rt") as text:
        lines = [line.split() for line in text if "WAMIT" not in line]
    entries = np.array(
        [line for line in lines if len(line) == 5 and {*line[1:3]} <= {"1", "5"}], float
    )
    period, _, _, added_mass, damping = entries.reshape(-1, 2, 2, 5).transpose(3, 0, 1, 2)
    rows = _in_band(1 / period[:, 0, 0])
    frequency_hz, depth_m = 1 / period[rows, 0, 0], 10.9
    device = oswec(about_z_m=-3.9, motions=("surge", "pitch"))
    ours = _solve(device, frequency_hz, depth_m=depth_m, heading_deg=np.arange(0, 360, 10))
    damping = _DENSITY * 2 * np.pi / period[rows] * damping[rows]
    flux = 4 * _DENSITY * GRAVITY_M_S2 * group_velocity(frequency_hz, depth_m)
    mean_square = (ours.excitation_n_m.mT @ ours.excitation_n_m.conj()).real / 36
    haskind = (wavenumber(frequency_hz, depth_m) / flux)[:, None, None] * mean_square
    yield (
        "OSWEC: the flap in surge and pitch, with their coupling",
        "WAMIT; F² by Haskind's relation",
        _matrix_error(ours.added_mass_kg, _DENSITY * added_mass[rows]),
        _matrix_error(ours.damping_n_s_m, damping),
        _matrix_error(haskind, damping),
    )


def _sphere() -> Iterator[Row]:
    file = read_bem_data(REFERENCES / "wamit_sphere" / "sphere.out.gz", Water(_DENSITY, 50))
    rows, modes = _in_band(file.frequency_hz), {m: mode(["hull"], m) for m in ("surge", "heave")}
    for source, body in {"WAMIT's mesh": bodies("sphere")["hull"], "a profile": _ball(5)}.items():
        ours = _solve(
            Device(bodies={"hull": body}, modes=modes), file.frequency_hz[rows], depth_m=50
        )
        errors = _errors(ours, file, rows, np.eye(6)[:, [0, 2]], [0, 1])
        yield f"A hemisphere from {source}: surge and heave", "WAMIT", *errors


def _ball(radius_m: float) -> dict[str, Any]:
    sine = np.sin(np.linspace(0, np.pi / 2, 91))
    return {"profile_m": (radius_m * np.column_stack([sine, -sine[::-1]])).tolist()}


def _hulme() -> Iterator[Row]:
    rows = np.loadtxt(REFERENCES / "hulme" / "surge.csv", delimiter=",", skiprows=1)
    ka, added_mass, damping = rows[~np.isin(rows[:, 0], _MISTYPED_KA)].T[..., None, None]
    omega, mass = np.sqrt(GRAVITY_M_S2 * ka), _DENSITY * 2 / 3 * np.pi
    device = Device(bodies={"hull": _ball(1)}, modes={"surge": mode(["hull"], "surge")})
    ours = _solve(device, omega.ravel() / (2 * np.pi))
    yield (
        "A hemisphere from a profile: surge, ka 0.1 to 9",
        "Hulme (1982)",
        _matrix_error(ours.added_mass_kg / mass, added_mass),
        _matrix_error(ours.damping_n_s_m / (mass * omega), damping),
        "",
    )


def _hams() -> Iterator[Row]:
    """These floats are nearly round, so yaw is noise. Between two floats, a curve is judged against
    the peak of the same two motions on any pair."""
    file = read_bem_data(REFERENCES / "hams_array5" / "AmssDamp.1.gz", Water(_DENSITY, 0.9))
    rows = _in_band(file.frequency_hz, (0.9, 10.2))
    modes = {motion: mode(["hull"], motion, about_z_m=-0.043) for motion in MOTIONS}
    ours = _solve(
        Device(bodies=bodies("hams"), modes=modes),
        file.frequency_hz[rows],
        positions_m=[[0, 0], [0, -0.39], [0, -0.78], [0, -1.17], [0.87, -0.39]],
        heading_deg=[90],
        depth_m=0.9,
    )

    def by_motions(matrices: Reals) -> Reals:
        return matrices.reshape(-1, 5, 6, 5, 6).swapaxes(2, 3).reshape(-1, 6, 6)[:, :5, :5]

    forces = (f.reshape(-1, 5, 6)[..., :5] for f in (ours.excitation_n_m, file.excitation[rows]))
    yield (
        "Five floats 3 r apart, each in every motion but yaw",
        "HAMS-MREL",
        _matrix_error(by_motions(ours.added_mass_kg), by_motions(file.added_mass[rows])),
        _matrix_error(by_motions(ours.damping_n_s_m), by_motions(file.damping[rows])),
        _force_error(*forces),
    )
