"""Hydrodynamics and control beside analytic results and the peer libraries."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from tests.support.eigenfunctions import RHO, G, cylinder, haskind_factor

import wecfarm
from benchmarks.machines import RM3_PROFILES, difference, mode, rm3, upright_cylinder
from benchmarks.tools import error, example, square_array, table
from wecfarm_common.contracts.device import Device

Row = tuple[str, str, str]

_SERVICES = wecfarm.Services()
_CLOSE = [[0, 0], [10, 0], [5, 8.67], [-30, 20], [60, -45], [-80, -90]]
_HULME = {  # ka: A / (rho V), B / (rho V w)
    0.1: (0.8627, 0.1816),
    0.3: (0.7157, 0.3254),
    0.5: (0.5861, 0.3391),
    1.0: (0.4284, 0.2484),
    1.4: (0.3924, 0.1756),
    2.0: (0.3884, 0.1031),
}


def run() -> None:
    checks = (_cylinders, _hemisphere, _depths, _arrays, _devices, _one_cylinder, _control)
    table(["What", "Against", "Error"], (row for check in checks for row in check()))


def _solve(**changes: Any) -> wecfarm.HydroResult:
    usual = {"radius_m": 2, "draft_m": 1, "positions_m": [[0, 0]], "heading_deg": [0, 130]}
    return _SERVICES.hydro.solve(wecfarm.HydroRequest(**usual | changes))


def _one_hull(frequency_hz: float, **changes: Any) -> Any:
    hull = _solve(frequency_hz=[frequency_hz], **changes)
    force = abs(hull.excitation_n_m[0, 0, 0])
    return np.array([hull.added_mass_kg.item(), hull.damping_n_s_m.item(), force])


def _worst(ratios: Any) -> str:
    """Of each column, with its sign."""
    return ", ".join(f"{max(column, key=abs):+.2%}" for column in np.atleast_2d(ratios).T - 1)


def _cylinders() -> Iterator[Row]:
    cases = list(product((0.5, 1.4, 2.5), (0.1, 0.7, 2), (0.04, 0.16, 0.4)))
    exact = [cylinder(r, r * d, 8 * r, f, 1000) for r, d, f in cases]
    options: dict[str, dict[str, Any]] = {
        "by default": {},
        "interpolated, as in a search": {"interpolate_hull": True},
        "on the paper's mesh": {"mesh": "paper"},
    }
    for name, option in options.items():
        found = [
            _one_hull(f, radius_m=r, draft_m=r * d, depth_m=8 * r, **option) for r, d, f in cases
        ]
        what = f"A, B, F of 27 cylinders across the bounds, {name}"
        yield what, "eigenfunction expansion", _worst(np.divide(found, exact))
    ratios = _one_hull(0.5 / np.pi, depth_m=60, mesh="paper") / cylinder(
        2, 1, 60, 0.5 / np.pi, 1500
    )
    what = "A, B, F at r 2 m, draft 1 m, 1 rad/s, on the paper's mesh"
    yield what, "eigenfunction expansion", _worst(ratios)
    haskind = []
    for shape, frequency_hz in product(("cylinder", "sphere", "cone"), (0.05, 0.2, 0.35)):
        _, damping, force = _one_hull(frequency_hz, shape=shape)
        haskind.append([damping / (haskind_factor(frequency_hz, 1e5) * force**2)])
    yield "B of a cylinder, a sphere and a cone", "Haskind's relation", _worst(haskind)


def _hemisphere() -> Iterator[Row]:
    ratios, mass = [], RHO * 2 / 3 * np.pi
    for ka, exact in _HULME.items():
        omega = np.sqrt(G * ka)
        found = _one_hull(omega / 2 / np.pi, shape="sphere", radius_m=1, draft_m=1)
        ratios.append(found[:2] / [mass, mass * omega] / exact)
    yield "A, B of a hemisphere, ka 0.1 to 2", "Hulme (1982)", _worst(ratios)


def _depths() -> Iterator[Row]:
    wavenumber = (2 * np.pi * 0.08) ** 2 / G
    found = [_one_hull(0.08, depth_m=kh / wavenumber) for kh in np.geomspace(20, 500, 8)]
    worst = np.abs(found / _one_hull(0.08) - 1).max()
    yield "A, B, F at kh 20 to 500", "the deep-water solve", f"{worst:.1e}"


def _arrays() -> Iterator[Row]:
    def gap(method: str, **changes: Any) -> float:
        changes = {"positions_m": _CLOSE[:3], "frequency_hz": [0.08, 0.2, 0.3]} | changes
        found, dense = (vars(_solve(method=name, **changes)) for name in (method, "dense"))
        names = "added_mass_kg", "damping_n_s_m", "excitation_n_m"
        return max(error(found[name], dense[name]) for name in names)

    mesh = {"sectors": 20, "rings": 8, "extrapolate": False}
    for water, depth_m in {"deep water": None, "6 m of water": 6}.items():
        worst = max(gap("interaction", mesh=mesh, depth_m=depth_m, draft_m=d) for d in (0.2, 1, 4))
        yield f"`interaction`, three hulls 5 r apart in {water}", "`dense`", f"{worst:.1e}"
    worst = gap("interaction", mesh="paper", positions_m=square_array(64, 11))
    yield "`interaction`, 64 hulls about 5 r apart", "`dense`", f"{worst:.1e}"
    yield (
        "`aca` with the paper's settings, six hulls",
        "`dense`",
        f"{gap('aca', mesh='paper', positions_m=_CLOSE):.1e}",
    )


def _devices() -> Iterator[Row]:
    close = np.array([[0, 0], [3.7, 1], [0.7, 4.7]])  # in radii
    plate = {"mesh": upright_cylinder(0.5, 3, 4, sectors=24, rings=6)}
    flap = Device(bodies={"flap": plate}, modes={"pitch": mode(["flap"], "pitch", -4)})
    coarse = {"sectors": 20, "rings": 24, "extrapolate": False}
    cases: dict[str, dict[str, Any]] = {
        "flaps, in deep water": {"device": flap, "positions_m": 3 * close},
        "flaps, in 6 m of water": {"device": flap, "positions_m": 3 * close, "depth_m": 6},
        "RM3s": {"device": rm3(RM3_PROFILES), "positions_m": 15 * close, "mesh": coarse},
    }
    for name, case in cases.items():
        waves = {"frequency_hz": [0.07, 0.13, 0.2], "heading_deg": [0, 130]}
        request = wecfarm.HydroRequest(yaw_deg=[0, 35, -70], **waves, **case)
        results = (
            _SERVICES.hydro.solve(request.replace(method=m)) for m in ("interaction", "dense")
        )
        worst = difference(request, *results)
        yield f"`interaction`, 4 r apart: three yawed {name}", "`dense`", f"{worst:.1e}"


def _one_cylinder() -> Iterator[Row]:
    def power(**farm: Any) -> float:
        farm["positions_m"] = [[0, 0], [12, 5]]
        return wecfarm.evaluate(example("paper").replace(farm=farm)).mean_power_w

    plain = power(radius_m=2, draft_m=1)
    bodies: dict[str, dict[str, Any]] = {
        "a profile": {"profile_m": [[0, -1], [2, -1], [2, 0]]},
        "a mesh of 1,600 panels": {"mesh": upright_cylinder(2, 2, 1, sectors=40, rings=20)},
    }
    for name, body in bodies.items():
        modes, drivetrains = {"heave": mode(["hull"], "heave")}, [{"stroke": {"heave": 1}}]
        device = Device(bodies={"hull": body}, modes=modes, drivetrains=drivetrains)
        ratio = power(device=device) / plain
        yield f"Mean power of two cylinders, given as {name}", "radius and draft", _worst([[ratio]])


def _control() -> Iterator[Row]:
    limits = {
        "no limit": {},
        "the force limit": {"force_limit_n": 8e3},
        "the motion limit": {"relative_motion_limit_drafts": 0.1},
    }
    for name, limit in limits.items():
        errors = []
        for devices in (1, 3, 6):
            request = wecfarm.ControlRequest(
                hydro=_solve(positions_m=_CLOSE[:devices], frequency_hz=0.06 * np.arange(1, 6)),
                sea_states={"hs_m": [2], "tp_s": [8], "heading_deg": [0]},
                pto_inertia_kg_m2=np.linspace(2, 100, devices),
                pto_stiffness_nm_per_rad=np.linspace(0, -100, devices),
                **limit,
            )
            ours, theirs = (
                _SERVICES.control.solve(request.replace(method=m)) for m in ("qp", "wecopttool")
            )
            assert ours.status == ("constrained" if limit else "unconstrained",)
            errors.append(error(ours.power_w, theirs.power_w))
        yield f"`qp` power of 1, 3 and 6 devices, {name} active", "WecOptTool", f"{max(errors):.1e}"
