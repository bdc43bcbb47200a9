"""Every device's gains in every sea state, and how they move with what they depend on."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import BaseModel

from wecfarm_common.caching.lru import LruCache
from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.values import Indices, Mask, Reals
from wecfarm_control.feedback.saturation.clipping import Clipping
from wecfarm_control.feedback.saturation.tuning import through_the_limit
from wecfarm_control.feedback.tuning.lone import (
    LoneProblems,
    depends_on_yaw,
    distinct_devices,
    lone_problems,
)
from wecfarm_control.feedback.tuning.model import Tuning
from wecfarm_control.feedback.tuning.sqp import (
    FEASIBLE,
    Iterates,
    best_gains,
    maximise_power,
    with_settled_drag,
)
from wecfarm_control.plant import Plant
from wecfarm_control.spectra import DirectionalSpectra

_BATCH_ENTRIES = 250_000  # of the largest array in a batch of problems
_OF_THE_LAYOUT = {
    *("positions_m", "added_mass_kg", "damping_n_s_m", "excitation_n_m", "froude_krylov_n_m"),
    *("reciprocity_error", "passivity_error", "warnings"),
}


@dataclass(frozen=True)
class _Optimum:
    """Of a batch: what the tuning found `first`, and the `best` once its force is clipped."""

    first: Iterates
    best: Iterates
    clipping: Clipping

    @classmethod
    def of(cls, tuning: Tuning, lone: LoneProblems, first: Iterates) -> "_Optimum":
        if tuning.plant.saturates:
            return cls(first, *through_the_limit(tuning, lone, first))
        return cls(first, first, Clipping.absent(tuning.plant, first.gains))

    @property
    def carried(self) -> Reals:
        """What the array's power depends on: the gains, and clipping's two coefficients."""
        return np.concatenate([self.best.gains, self.clipping.electrical])


TUNED = LruCache[list[_Optimum]](16)
DERIVATIVES = LruCache[Reals](16)

# The drivetrain's inertia and stiffness are reflected to the stroke.
PARAMETERS = ("given_damping", "given_stiffness", "inertia", "stiffness", "yaw_deg")

_PERTURBATION = 1e-6
_CLIPPED_PERTURBATION = 1e-4  # larger than what the repeated tunings leave unconverged


@dataclass(frozen=True)
class Gains:
    """[sea state, device, stroke]."""

    damping: Reals
    stiffness: Reals


@dataclass(frozen=True)
class TunedGains(Gains):
    """`lone_dampers` [sea state, device, element] is the drag on the device alone. A device that
    cannot hold its limits is `parked` [sea state, device]. `constrained` is [sea state].
    With saturation these are the equivalent gains, and `clipping` holds the rest."""

    lone_dampers: Reals
    parked: Mask
    constrained: Mask
    clipping: Clipping

    @property
    def feasible(self) -> Mask:
        """The sea states in which some device runs."""
        return np.asarray(~self.parked.all(axis=1))


class Tuner:
    """The tuning does not depend on positions, so a search over them finds it in the cache."""

    def __init__(self, request: ControlRequest, plant: Plant, spectra: DirectionalSpectra) -> None:
        self._tuning = Tuning(plant, request.controller)
        self._spectra = spectra
        self._first, self._kind = distinct_devices(plant)
        ignored = _OF_THE_LAYOUT if request.hydro.lone else set()
        hydro = {name: value for name, value in vars(request.hydro).items() if name not in ignored}
        self.key = _digest(vars(request) | {"hydro": hydro})
        self._optima = TUNED.get(self.key, self._tune)

    @cached_property
    def gains(self) -> TunedGains:
        optima = [optimum.best for optimum in self._optima]
        damping, stiffness = self.by_device([best.gains for best in optima])
        multipliers = [best.multipliers_w[: self._tuning.limit_count] for best in optima]
        violation = self.by_device([best.violation[None] for best in optima])
        clipping = zip(*(vars(optimum.clipping).values() for optimum in self._optima), strict=True)
        return TunedGains(
            damping=damping,
            stiffness=stiffness,
            lone_dampers=self.by_device([best.dampers for best in optima]),
            parked=~(violation[..., 0] <= FEASIBLE),
            constrained=(self.by_device(multipliers).sum(axis=(1, 2)) > 0),
            clipping=Clipping(*(self.by_device(list(batches)) for batches in clipping)),
        )

    def derivatives(self) -> Reals:
        """Of the damping, the stiffness, and clipping's two coefficients of electrical power, by
        each of `PARAMETERS`: [parameter, 4, sea state, device, stroke]."""
        return DERIVATIVES.get(self.key, self._differentiate)

    def optima(self) -> Iterator[tuple[LoneProblems, Iterates]]:
        """In batches. The problems run over each kind of device's sea states."""
        for (devices, spectra), optimum in zip(self._batches(), self._optima, strict=True):
            yield lone_problems(self._tuning.plant, spectra, devices), optimum.best

    def _batches(self) -> Iterator[tuple[Indices, DirectionalSpectra]]:
        plant, (states, frequencies) = self._tuning.plant, self._spectra.variance.shape
        ports = len(plant.strokes) + len(plant.drag_elements)
        entries = (ports + len(plant.waterlines)) * ports**2 + plant.strokes.shape[1] ** 2
        problems = max(1, _BATCH_ENTRIES // (entries * frequencies))
        together = max(1, problems // states)
        for first in range(0, len(self._first), together):
            for state in range(0, states, problems):
                yield self._first[first : first + together], self._spectra[state : state + problems]

    def _tune(self) -> list[_Optimum]:
        tuning = self._tuning
        batches = (lone_problems(tuning.plant, spectra, each) for each, spectra in self._batches())
        return [_Optimum.of(tuning, lone, best_gains(tuning, lone)) for lone in batches]

    def _differentiate(self) -> Reals:
        batches = zip(self._batches(), self._optima, strict=True)
        return self.by_device(
            [_gain_derivatives(self._tuning, *batch, optimum) for batch, optimum in batches]
        )

    def by_device(self, batches: list[Reals]) -> Reals:
        """[..., part, problem] in batches, as [..., sea state, device, part]."""
        joined = np.concatenate(batches, axis=-1)
        by_kind = joined.reshape(*joined.shape[:-1], len(self._first), len(self._spectra.variance))
        return np.ascontiguousarray(by_kind[..., self._kind, :].swapaxes(-1, -3))


def _digest(content: Any) -> bytes:
    """Of values, arrays and plain data, however they are nested."""
    hashed = hashlib.sha256()

    def add(part: Any) -> None:
        if isinstance(part, np.ndarray):
            hashed.update(f"{part.dtype}{part.shape}".encode())
            hashed.update(np.ascontiguousarray(part).data)
        elif isinstance(part, BaseModel | dict):
            for name, value in (part if isinstance(part, dict) else vars(part)).items():
                hashed.update(f"{name}=".encode())
                add(value)
        else:
            hashed.update(f"{part!r};".encode())

    add(content)
    return hashed.digest()


def _gain_derivatives(
    tuning: Tuning, devices: Indices, spectra: DirectionalSpectra, optimum: _Optimum
) -> Reals:
    """Of what is carried to the array, [parameter, 4, stroke, problem].

    Each parameter is perturbed so little that one Newton step restores the optimum. The central
    difference of those steps is the implicit function theorem, for the optimality conditions.
    """
    plant, controller, best = tuning.plant, tuning.controller, optimum.best
    given = [controller.damping is not None, controller.stiffness is not None]
    derivatives = np.zeros((len(PARAMETERS), *optimum.carried.shape))
    running = best.violation <= FEASIBLE
    derivatives[:2, :2] = np.diag(given)[..., None, None] * running
    # A parked device's spring, if it needs one, makes up for its drivetrain's.
    derivatives[PARAMETERS.index("stiffness"), 1] -= ~running & (best.gains[1] > 0)
    held = np.flatnonzero(running)
    if not (len(tuning.free) or plant.saturates) or not len(held):
        return derivatives
    lone, start = lone_problems(plant, spectra, devices)[held], optimum.first[held]

    def retuned(change: Reals) -> Reals:
        """For a change [parameter, problem]."""
        inertia, stiffness, turn_deg = change[2], change[3], change[4, 0]
        turned = lone_problems(plant, spectra, devices, turn_deg)[held] if turn_deg else lone
        moved = replace(start, gains=start.gains + change[:2, None])
        problems = turned.with_more(plant, inertia, stiffness)
        first = (maximise_power if len(tuning.free) else with_settled_drag)(tuning, problems, moved)
        return _Optimum.of(tuning, problems, first).carried

    damper, spring = start.units.min(axis=1)
    turn_deg = np.full(len(held), np.degrees(1))
    share = _CLIPPED_PERTURBATION if plant.saturates else _PERTURBATION
    sizes = share * np.array([damper, spring, damper**2 / spring, spring, turn_deg])
    has_generator = plant.drivetrain.gearing > 0
    for index in np.flatnonzero([*given, has_generator, has_generator, depends_on_yaw(plant)]):
        change = sizes * np.eye(len(sizes))[index, :, None]
        derivatives[index][..., held] = (retuned(change) - retuned(-change)) / (2 * sizes[index])
    return derivatives
