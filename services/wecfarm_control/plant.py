"""The array and its two-port drivetrains, from wave force to wire. Amplitudes are e^{+i w t}.

With f the force on a hull, v its velocity and i the generator current (Strofer et al. 2023):

    f = -N^2 Zd v - kappa i        voltage = -kappa v + (R + i w L) i
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.errors import SolverError
from wecfarm_common.values import Complexes, Reals


@dataclass(frozen=True)
class Motion:
    """Amplitudes [..., harmonic, device]."""

    heave_m: Complexes
    velocity_m_s: Complexes
    force_n: Complexes
    current_a: Complexes
    voltage_v: Complexes

    def mean_power_w(self) -> Reals:
        """Generated power [..., device]."""
        return -0.5 * (self.voltage_v * self.current_a.conj()).real.sum(axis=-2)


@dataclass(frozen=True)
class Plant:
    """Per harmonic: `drivetrain` is N^2 Zd, `winding` is R + i w L, and `admittance`
    [harmonic, device, device] is the velocity per unit force when no current flows."""

    omega: Reals
    kappa: float
    drivetrain: Complexes
    winding: Complexes
    admittance: Complexes

    def open_circuit_velocity(self, wave_force: Complexes) -> Complexes:
        return per_harmonic(self.admittance, wave_force)

    def motion(self, wave_force: Complexes, current: Complexes) -> Motion:
        velocity = self.open_circuit_velocity(wave_force - self.kappa * current)
        return Motion(
            heave_m=velocity / (1j * self.omega),
            velocity_m_s=velocity,
            force_n=-self.drivetrain * velocity - self.kappa * current,
            current_a=current,
            voltage_v=-self.kappa * velocity + self.winding * current,
        )


def build_plant(request: ControlRequest) -> Plant:
    hydro, pto = request.hydro, request.pto
    assert request.pto_inertia_kg_m2 is not None
    assert request.pto_stiffness_nm_per_rad is not None
    omega = 2 * np.pi * hydro.frequency_hz[:, None]
    drivetrain = pto.gear_ratio_rad_m**2 * (
        1j * omega * request.pto_inertia_kg_m2
        + pto.friction_nm_s_per_rad
        + request.pto_stiffness_nm_per_rad / (1j * omega)
    )
    own = 1j * omega * hydro.mass_kg + hydro.stiffness_n_m / (1j * omega) + drivetrain
    radiation = hydro.damping_n_s_m + 1j * omega[..., None] * hydro.added_mass_kg
    try:
        admittance = np.linalg.inv(radiation + own[..., None] * np.eye(len(hydro.mass_kg)))
    except np.linalg.LinAlgError:
        raise SolverError("the array resonates with no damping at one of the harmonics") from None
    return Plant(
        omega=omega,
        kappa=np.sqrt(3 / 2) * pto.torque_constant_nm_per_a * pto.gear_ratio_rad_m,
        drivetrain=drivetrain,
        winding=pto.resistance_ohm + 1j * omega * pto.inductance_h,
        admittance=admittance,
    )


def per_harmonic(matrix: Complexes, amplitudes: Complexes) -> Complexes:
    """Apply matrices [harmonic, device, device] to amplitudes [batch, harmonic, device]."""
    return (amplitudes.swapaxes(0, 1) @ matrix.mT).swapaxes(0, 1)


@lru_cache(maxsize=8)
def time_basis(harmonics: int, instants: int) -> Complexes:
    """e^{+i w t} [harmonic, instant] over one period."""
    return np.exp(2j * np.pi / instants * np.outer(range(1, harmonics + 1), range(instants)))


def time_series(amplitudes: Complexes, instants: int) -> Reals:
    """[batch, harmonic, device] to [batch, device, instant]."""
    batch, harmonics, devices = amplitudes.shape
    flat = amplitudes.mT.reshape(-1, harmonics) @ time_basis(harmonics, instants)
    return flat.real.reshape(batch, devices, instants)
