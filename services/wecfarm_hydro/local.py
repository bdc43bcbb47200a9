"""The hydrodynamics discipline, run in this process."""

from collections.abc import Iterable, Iterator

import numpy as np

from wecfarm_common.caching.cache import open_cache
from wecfarm_common.caching.lru import LruCache
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.gradients import LayoutGradient, Sensitivities
from wecfarm_common.contracts.hydro import (
    HydroGradientRequest,
    HydroRequest,
    WaveField,
    WaveFieldRequest,
)
from wecfarm_common.errors import under
from wecfarm_common.runtime.machine import check_memory
from wecfarm_common.runtime.progress import Steps
from wecfarm_common.runtime.threads import linear_algebra
from wecfarm_hydro.array.interaction import (
    RESOLVED_GAP,
    Interaction,
    SolvedInteraction,
    check_fits,
    elevations,
    layout_gradient,
    lone_excitation,
    lone_gradient,
    open_water,
)
from wecfarm_hydro.array.layout import Layout
from wecfarm_hydro.array.translation import Coupling
from wecfarm_hydro.array.truncation import Truncation
from wecfarm_hydro.checks import repair_vjp
from wecfarm_hydro.device.meshed.problem import mode_lengths_m
from wecfarm_hydro.device.operators import Batch, DeviceOperators, Problem, in_batches, problems_of
from wecfarm_hydro.operator import Forces, LoneForces
from wecfarm_hydro.result import Units, build_result

_RESULT_COPIES = 2  # the result's checks copy it
_FIELD_COPIES = 12  # its four parts, their checked copies, and the working arrays
_COUPLINGS_BYTES = 128 * 2**20
_LAYOUTS_BYTES = 256 * 2**20  # one of the most devices
_SOLVED_BYTES = 256 * 2**20
_LARGE_ABOVE_MODES = 128  # the solves of a larger array would only push each other out


class LocalHydro:
    """Solves requests through two caches: one of single devices, one of whole-array solves.

    The interaction method solves an array faster than a cache could store it. Modules that need
    Capytaine are imported on a miss, so a warm run never pays for loading it.

    Several threads may call it at once. It keeps recent layouts, since their frequencies come a
    band at a time, and recent solves of small arrays, since their gradient often follows.
    """

    def __init__(self, cache: str | None = None) -> None:
        self._devices = DeviceOperators(open_cache("hulls", cache))
        self._arrays = open_cache("arrays", cache)
        self._couplings = LruCache[Coupling](_COUPLINGS_BYTES, lambda coupling: coupling.nbytes)
        self._layouts = LruCache[Layout](_LAYOUTS_BYTES, lambda layout: layout.nbytes)
        self._solved = LruCache[SolvedInteraction](_SOLVED_BYTES, lambda solved: solved.nbytes)

    def solve(self, request: HydroRequest) -> HydroResult:
        problems, layout = problems_of(request), self._layout(request)
        size = _RESULT_COPIES * request.result_bytes
        check_memory(size, "frequency_hz", "ask for fewer frequencies or headings in a call")
        solved: Iterable[Forces]
        if request.method == "interaction":
            self._devices.tabulate(problems)
            batches = self._batches(request, problems, layout)
            solved = (self._forces(request, some, layout) for _, some in batches)
        else:
            from wecfarm_hydro.array.whole_array import WholeArray

            whole = WholeArray(request, layout, self._arrays)
            whole.check_fits(max(problems, key=lambda problem: problem.wavenumber))
            solved = [whole.forces(problem) for _, [problem] in self._in_turn(problems)]
        with linear_algebra():
            return build_result(request, problems, solved, layout.closest_gap)

    def differentiate(self, request: HydroGradientRequest) -> LayoutGradient:
        with linear_algebra(), under("array"):
            return LayoutGradient.summed(self._gradients(request.array, request.coefficients))

    def _gradients(self, array: HydroRequest, given: Sensitivities) -> Iterator[LayoutGradient]:
        """One for each batch of frequencies."""
        problems, layout, units = problems_of(array), self._layout(array), Units.of(array)
        omega = 2 * np.pi * array.frequency_hz
        for rows, some in self._batches(array, problems, layout, gradient=True):
            excitation = (units.force * given.excitation[rows].conj()).mT
            if layout.devices == 1:
                lone = self._forces(array, some, layout).lone
                found = lone_gradient(lone, layout, layout.elevation(lone.wavenumber), excitation)
            else:
                solved = self._array(array, some, layout)
                check_fits(solved.coupling, layout, gradient=True)
                on_mass = units.mass * given.added_mass[rows]
                on_damping = units.mass * omega[rows, None, None] * given.damping[rows]
                radiation = repair_vjp(solved.radiation(), on_mass, on_damping)
                found = layout_gradient(solved, radiation, excitation)
            yield LayoutGradient(
                positions_m=found[:, :2] / array.reach_m, yaw_deg=np.radians(found[:, 2])
            )

    def wave_field(self, request: WaveFieldRequest) -> WaveField:
        # The tolerance is on the power, and says nothing of the waves close to a device.
        array = request.array.replace(tolerance=None)
        layout = self._layout(array, RESOLVED_GAP)
        points = np.stack(np.meshgrid(request.x_m, request.y_m), axis=-1) / array.reach_m
        water = open_water(layout.positions, points)
        waves = len(array.frequency_hz), len(array.heading_deg)
        lengths = np.tile(mode_lengths_m(array.built), layout.devices)
        motion = lengths * (np.zeros((*waves, 1)) if request.heave_m is None else request.heave_m)
        remedy = "ask for fewer points, frequencies or headings in a call"
        check_memory(_FIELD_COPIES * 16 * water.size * waves[0] * waves[1], "x_m", remedy)
        parts = np.zeros((3, *waves, *water.shape), complex)
        with linear_algebra(), under("array"):
            for rows, [problem] in self._in_turn(problems_of(array)):
                # The free-surface condition turns a unit velocity's potential into elevation.
                velocity = problem.deep_wavenumber * motion[rows.start]
                solved = Interaction(self._coupling(array, (problem,), layout), layout)
                parts[:, rows.start][..., water] = elevations(solved, velocity, points[water])
        return WaveField(
            incident_m=parts[0],
            diffracted_m=parts[1],
            radiated_m=parts[2],
            total_m=parts.sum(axis=0),
            water=water,
        )

    def _forces(self, request: HydroRequest, problems: Batch, layout: Layout) -> Forces:
        if layout.devices > 1:
            return self._array(request, problems, layout).forces()
        operators = self._devices.operators(problems, layout.gap, request.interpolate_hull)
        lone = LoneForces.of(operators)
        excitation = lone_excitation(lone, layout, layout.elevation(lone.wavenumber))
        return Forces(lone.radiation, excitation, lone)

    def _array(self, request: HydroRequest, problems: Batch, layout: Layout) -> SolvedInteraction:
        coupling = self._coupling(request, problems, layout)
        if _is_large(request) or request.tolerance is None:
            return SolvedInteraction(coupling, layout)
        return self._solved.get((coupling, layout), lambda: SolvedInteraction(coupling, layout))

    def _coupling(self, request: HydroRequest, problems: Batch, layout: Layout) -> Coupling:
        """A layout search asks for the same device again and again."""
        device, truncation = (
            (problems, layout.gap, request.interpolate_hull),
            Truncation.of(request),
        )
        return self._couplings.get(
            (device, truncation),
            lambda: Coupling.across(self._devices.operators(*device), layout.gap, truncation),
        )

    def _layout(self, request: HydroRequest, widest_gap: float = np.inf) -> Layout:
        """A plain hull is the same whichever way it is turned."""
        yaw_deg = None if request.built.plain_hull else request.yaw_deg
        yaw = None if yaw_deg is None else np.radians(yaw_deg)
        arrays = request.positions_m / request.reach_m, yaw, np.radians(request.heading_deg)
        settings = widest_gap, Truncation.of(request).dtype
        key = *(None if array is None else array.tobytes() for array in arrays), settings
        return self._layouts.get(key, lambda: Layout(*arrays, *settings))

    def _batches(
        self, request: HydroRequest, problems: list[Problem], layout: Layout, gradient: bool = False
    ) -> Iterator[tuple[slice, Batch]]:
        """A large array is refused before any of it is solved, if one batch would not fit."""
        batches = list(in_batches(problems, layout.devices))
        for rows in batches[::-1] if _is_large(request) else ():
            coupling = self._coupling(request, tuple(problems[rows]), layout)
            check_fits(coupling, layout, gradient=gradient)
        yield from self._in_turn(problems, batches)

    def _in_turn(
        self, problems: list[Problem], batches: Iterable[slice] | None = None
    ) -> Iterator[tuple[slice, Batch]]:
        """The frequencies of each batch, or one at a time, with a word of progress."""
        steps = Steps(len(problems), "frequencies solved")
        for rows in batches or (slice(row, row + 1) for row in range(len(problems))):
            yield rows, tuple(problems[rows])
            steps.reached(rows.stop)


def _is_large(request: HydroRequest) -> bool:
    return len(request.positions_m) * len(request.built.modes) > _LARGE_ABOVE_MODES
