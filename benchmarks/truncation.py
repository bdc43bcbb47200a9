"""The error in a farm's mean power that each tolerance of the array's truncation causes.

The power comes from the linear equations of motion, written here and not taken from the control
service, so that nothing but the truncation differs.
"""

from collections.abc import Iterator

import numpy as np

import wecfarm
from benchmarks.tools import example, table
from wecfarm_common.contracts.hydro import Hydro
from wecfarm_common.values import Reals

TOLERANCES = 5e-4, 2e-3, 6e-3, 2e-2
HEADING_DEG = np.arange(-90, 61, 2.5)
_ALONG_THE_ROWS = np.isin(HEADING_DEG, [0, 45])
_SPREADING = np.cos(np.radians(HEADING_DEG + 17) / 2) ** 20
_PEAKS = np.array([0.08, 0.2, 0.35, 0.55, 0.75])  # of the way through the frequencies
_FREQUENCIES = 30


def run() -> None:
    hydro = wecfarm.Services().hydro
    head = ["Farm", "Sea", *(f"Error at {100 * tolerance:g}%" for tolerance in TOLERANCES)]
    table(
        head,
        (
            [name, sea, *(f"{error:.3%}" for error in errors)]
            for name, request in _farms()
            for sea, errors in power_errors(hydro, request, TOLERANCES).items()
        ),
    )


def _farms() -> Iterator[tuple[str, wecfarm.HydroRequest]]:
    hull = {"radius_m": 3.875, "draft_m": 3.87}
    for devices in (25, 100, 324):
        yield f"{devices} hulls of 3.9 m, 111 m apart", on_a_grid(devices, 111, 0.3, **hull)
    yield "64 hulls, five radii apart", on_a_grid(64, 19.4, 0.3, **hull)
    wide = {"radius_m": 9, "draft_m": 1.86, "depth_m": 60}
    yield "64 hulls of 9 m, eight radii apart", on_a_grid(64, 72, 0.22, **wide)
    rm3, flap = (example(name).farm.built for name in ("06_rm3_farm", "07_flap_farm"))
    yield "25 RM3s, 150 m apart", on_a_grid(25, 150, 0.2, device=rm3, depth_m=70)
    yield "25 flaps, 55 m apart", on_a_grid(25, 55, 0.2, device=flap, depth_m=10.9)


def on_a_grid(
    devices: int, pitch_m: float, highest_hz: float, **device: object
) -> wecfarm.HydroRequest:
    """Straight rows are the hardest case, since their errors add in phase."""
    side = int(np.ceil(np.sqrt(devices)))
    return wecfarm.HydroRequest(
        positions_m=pitch_m * np.column_stack(np.divmod(np.arange(devices), side)),
        frequency_hz=np.linspace(0.05, highest_hz, _FREQUENCIES),
        heading_deg=HEADING_DEG,
        **device,
    )


def power_errors(
    hydro: Hydro, request: wecfarm.HydroRequest, tolerances: tuple[float, ...]
) -> dict[str, list[float]]:
    """For each tolerance, the worst over three controllers and five peak periods."""
    finest = _mean_power(hydro.solve(request))
    aligned = request.replace(heading_deg=HEADING_DEG[_ALONG_THE_ROWS])
    errors: dict[str, list[float]] = {"spread": [], "along the rows": []}
    for tolerance in tolerances:
        spread, along = (
            _mean_power(hydro.solve(each.replace(tolerance=tolerance)))
            for each in (request, aligned)
        )
        errors["spread"].append(np.abs(spread @ _SPREADING / (finest @ _SPREADING) - 1).max())
        errors["along the rows"].append(np.abs(along / finest[..., _ALONG_THE_ROWS] - 1).max())
    return errors


def _mean_power(array: wecfarm.HydroResult) -> Reals:
    """[controller, peak, heading], to a common factor, in JONSWAP seas: with a damper and with a
    spring-damper that are tuned to the peak, and under optimal control."""
    frequency, lone, each = array.frequency_hz, array.lone, np.eye(len(array.positions_m))
    assert lone is not None
    omega, mass = 2 * np.pi * frequency[:, None, None], array.inertia_blocks[0]
    # A small loss in each mode stands for the drag.
    inertia = omega.mean() * (mass + lone.added_mass.mean(axis=0))
    loss = np.diag(np.diag(0.05 * lone.damping.max(axis=0) + 0.01 * inertia))
    own = loss - 1j * omega * mass + 1j * array.stiffness_blocks[0] / omega
    stroke = np.array([1.0, -1.0, *[0.0] * len(mass)])[: len(mass)]  # the first mode less the next
    alone = 1 / (np.linalg.inv(own + lone.damping - 1j * omega * lone.added_mass) @ stroke @ stroke)

    # The impedance and the force that the PTOs meet at their strokes.
    strokes = np.kron(each, stroke)
    whole = np.kron(each, own) + array.damping_n_s_m - 1j * omega * array.added_mass_kg
    mobility = strokes @ np.linalg.inv(whole)
    impedance = np.linalg.inv(mobility @ strokes.T)
    force = impedance @ mobility @ array.excitation_n_m.mT

    def absorbed(damping: float, reactance: Reals) -> Reals:
        velocity = np.linalg.solve(impedance + (damping + 1j * reactance) * each, force)
        return damping * (np.abs(velocity) ** 2).sum(axis=1)

    resistance = (impedance + impedance.conj().mT) / 2
    optimal = (force.conj() * np.linalg.solve(resistance, force)).real.sum(axis=1) / 4
    powers = []
    for peak_hz in frequency[0] + _PEAKS * np.ptp(frequency):
        at_peak, ratio = np.interp(peak_hz, frequency, alone), frequency / peak_hz
        spring = -0.7 * at_peak.imag
        damper = absorbed(abs(at_peak), 0 * omega)
        spring_damper = absorbed(abs(at_peak + 1j * spring), spring / ratio[:, None, None])
        spectrum = np.exp(-1.25 / ratio**4) / ratio**5 * 3.3 ** np.exp(-((ratio - 1) ** 2) / 0.0128)
        powers.append(spectrum @ np.array([damper, spring_damper, optimal]))
    return np.stack(powers, axis=1)
