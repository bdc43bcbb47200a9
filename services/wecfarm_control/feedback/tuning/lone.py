"""Each distinct device alone in each sea state: a batch of small problems.

The axes of problem and frequency come last, so that arithmetic runs along them.
"""

from dataclasses import dataclass, replace

import numpy as np

from wecfarm_common.values import Complexes, Indices, Reals
from wecfarm_control.blocks import diagonal_blocks
from wecfarm_control.drivetrain import AT_REST
from wecfarm_control.feedback.stability import longest_strokes, lowest_stiffness_gains
from wecfarm_control.incident import Incident
from wecfarm_control.plant import Plant, radiation_impedance
from wecfarm_control.spectra import DirectionalSpectra

_JITTER = 1e-13  # lets Cholesky's method factor a covariance of low rank


@dataclass(frozen=True)
class LoneProblems:
    """`impedance` is [mode, mode, problem, frequency]. `inputs` [input, wave, problem, frequency]
    are uncorrelated waves, scaled so that their squares sum to a variance. They hold the force on
    each mode, the water's velocity at each drag element, and the surface's at each waterline.

    The drivetrain's `inertia` and `stiffness` are [problem], and `draft_m` is [waterline, problem].
    The lowest gain `min_stiffness` and the `stroke_limit` are [stroke, problem]. So is what a force
    on the stroke meets without its drivetrain: the `stroke_mass` at the highest frequency, and over
    the spectrum of the waves' force, the root mean square `stroke_impedance` and the mean
    `stroke_reactance`.
    """

    impedance: Complexes
    inputs: Complexes
    inertia: Reals
    stiffness: Reals
    min_stiffness: Reals
    draft_m: Reals
    stroke_limit: Reals
    stroke_mass: Reals
    stroke_impedance: Reals
    stroke_reactance: Reals

    def __getitem__(self, problems: Indices) -> "LoneProblems":
        impedance, inputs, *rest = vars(self).values()
        by_frequency = (values.take(problems, axis=2) for values in (impedance, inputs))
        return LoneProblems(*by_frequency, *(values[..., problems] for values in rest))

    def with_more(self, plant: Plant, inertia: Reals, stiffness: Reals) -> "LoneProblems":
        """With these added to each problem's drivetrain."""
        omega, geared = plant.omega[:, 0], (plant.strokes.T @ plant.strokes)[..., None, None]
        reactance = inertia[:, None] * omega - stiffness[:, None] / omega
        return replace(
            self,
            impedance=self.impedance + 1j * geared * reactance,
            inertia=self.inertia + inertia,
            stiffness=self.stiffness + stiffness,
            min_stiffness=self.min_stiffness - stiffness,
        )


def depends_on_yaw(plant: Plant) -> bool:
    """Whether a lone device's inputs depend on its yaw."""
    lone, mechanics = plant.hydro.lone, plant.mechanics
    if lone is None:
        return False
    vectors = [line.point_m for line in mechanics.waterlines]
    vectors += [vector for each in mechanics.drag for vector in (each.point_m, each.direction)]
    off_axis = any(any(vector[:2]) for vector in vectors)
    return off_axis or bool(lone.excitation_orders[:, lone.orders != 0].any())


def distinct_devices(plant: Plant) -> tuple[Indices, Indices]:
    """The first device of each kind, and each device's kind. One kind shares its tuning."""
    drivetrain = plant.drivetrain
    traits = [drivetrain.inertia, drivetrain.stiffness, plant.inertia, plant.stiffness]
    traits += [plant.draft_m, plant.yaw_deg * depends_on_yaw(plant)]
    table = np.hstack([trait.reshape(plant.devices, -1) for trait in traits])
    _, first, kind = np.unique(table, axis=0, return_index=True, return_inverse=True)
    return first, kind


def lone_problems(
    plant: Plant, spectra: DirectionalSpectra, devices: Indices, turn_deg: float = 0
) -> LoneProblems:
    """For these devices, yawed by `turn_deg` more. Problems run over each one's sea states."""
    states, hydro = len(spectra.variance), plant.hydro
    if hydro.lone is None:
        pair = hydro.added_mass_kg, hydro.damping_n_s_m
        added_mass, damping = (diagonal_blocks(each, plant.devices).mean(axis=1) for each in pair)
    else:
        added_mass, damping = hydro.lone.added_mass, hydro.lone.damping
    radiation = radiation_impedance(plant.omega, added_mass, damping)
    impedance = radiation[:, None] + plant.own_impedance()[:, devices]
    yaws_deg = (plant.yaw_deg[devices] + turn_deg) * depends_on_yaw(plant)
    by_yaw = {yaw_deg: _inputs(plant, spectra, yaw_deg) for yaw_deg in set(yaws_deg)}
    inputs = np.concatenate([by_yaw[yaw_deg] for yaw_deg in yaws_deg], axis=2)
    each = devices.repeat(states)
    lowest = lowest_stiffness_gains(plant) if len(plant.strokes) else np.zeros((plant.devices, 0))
    inertia = plant.inertia[devices] + added_mass[-1]
    size, reactance = _mean_impedance(plant, impedance, devices, inputs)
    return LoneProblems(
        impedance=impedance.transpose(2, 3, 1, 0).repeat(states, axis=2),
        inputs=inputs,
        inertia=plant.drivetrain.inertia[each],
        stiffness=plant.drivetrain.stiffness[each],
        min_stiffness=lowest[each].T,
        draft_m=plant.draft_m[each].T,
        stroke_limit=longest_strokes(plant)[each].T,
        stroke_mass=_at_strokes(plant, inertia).real.repeat(states, axis=0).T,
        stroke_impedance=size,
        stroke_reactance=reactance,
    )


def _mean_impedance(
    plant: Plant, impedance: Complexes, devices: Indices, inputs: Complexes
) -> tuple[Reals, Reals]:
    """The root mean square and the mean reactance [stroke, problem], without the drivetrains that
    are in the `impedance` [frequency, device, mode, mode] of these devices."""
    geared = plant.drivetrain.impedance(plant.omega)[:, devices, None, None]
    bare = _at_strokes(plant, impedance - geared * (plant.strokes.T @ plant.strokes)).swapaxes(0, 1)
    spectrum = (np.abs(inputs[: impedance.shape[-1]]) ** 2).sum(axis=(0, 1)) + AT_REST
    shares = spectrum / spectrum.sum(axis=-1, keepdims=True)
    shares = shares.reshape(len(devices), -1, len(plant.omega))
    return np.sqrt(np.concatenate(shares @ np.abs(bare) ** 2)).T, np.concatenate(
        shares @ bare.imag
    ).T


def _at_strokes(plant: Plant, matrices: Complexes | Reals) -> Complexes:
    """An inertia or an impedance [..., mode, mode] at each stroke, with the rest free."""
    yielding = np.linalg.inv(matrices + AT_REST * np.eye(matrices.shape[-1]))
    return 1 / np.vecdot(plant.strokes, plant.strokes @ yielding)


def _inputs(plant: Plant, spectra: DirectionalSpectra, yaw_deg: float) -> Complexes:
    """[input, wave, sea state, frequency]. A spread sea needs no more waves than inputs."""
    if plant.hydro.lone is not None and not depends_on_yaw(plant):
        factor = _unit_inputs(plant, np.zeros(1), 0)[None, :, 0]
    else:
        used, rows = np.unique(spectra.rows, return_inverse=True)
        unit = _unit_inputs(plant, plant.hydro.heading_deg[used], yaw_deg, used)
        if rows.shape[1] == 1 and unit.shape[2] <= unit.shape[3]:
            factor = unit[:, rows[:, 0]].swapaxes(0, 1)
        else:
            shares = np.zeros((*spectra.shares.shape[:2], len(used)))
            np.put_along_axis(shares, rows[:, None], spectra.shares, axis=-1)
            factor = _factored(unit, shares)
    scaled = factor * np.sqrt(spectra.variance)[..., None, None]
    return np.ascontiguousarray(scaled.transpose(3, 2, 0, 1))


def _unit_inputs(
    plant: Plant, heading_deg: Reals, yaw_deg: float, rows: Indices | None = None
) -> Complexes:
    """[frequency, heading, wave, input] in waves of unit amplitude. With no lone coefficients,
    each device of the array stands for the lone one in an equal share of the waves."""
    hydro, incident = plant.hydro, Incident.on(plant, heading_deg)
    if hydro.lone is None:
        force, count = hydro.excitation_n_m[:, rows], plant.devices
    else:
        force, count = hydro.lone.excitation(heading_deg - yaw_deg), 1
        incident = replace(incident, positions_m=np.zeros((1, 2)), yaw_deg=np.array([yaw_deg]))
    parts = force.conj(), incident.water_velocity(), incident.surface_velocity()
    by_device = [part.reshape(*part.shape[:2], count, part.shape[2] // count) for part in parts]
    return np.concatenate(by_device, axis=-1) / np.sqrt(count)


def _factored(unit: Complexes, shares: Reals) -> Complexes:
    """[sea state, frequency, wave, input] with the covariance that `shares` give the inputs."""
    frequencies, headings, _, inputs = unit.shape
    outer = (unit.mT @ unit.conj()).reshape(frequencies, headings, -1)
    summed = (shares.swapaxes(0, 1) @ outer.view(float)).view(complex)
    covariance = summed.reshape(frequencies, -1, inputs, inputs).swapaxes(0, 1)
    diagonal = np.einsum("...ii->...i", covariance)
    diagonal += _JITTER * diagonal + 1e-100
    return np.linalg.cholesky(covariance).mT
