"""The resolution of a study, from one tolerance."""

import math

from wecfarm._evaluation.array_factor import takes_array_factor
from wecfarm._evaluation.chain import reference_plan
from wecfarm._evaluation.resolution.budget import COSTLY_SHARE, SHARE, ErrorBudget
from wecfarm._evaluation.resolution.frequencies import FrequencyAxes
from wecfarm._evaluation.resolution.interference import Interference
from wecfarm._evaluation.resolution.sampling import SamplingError, has_corners, no_fewer, samples
from wecfarm._evaluation.resolution.single_device import SingleDeviceEstimate, first_device
from wecfarm._evaluation.spectrum import grid_warnings, shortest_wave_hz, spectral_grid
from wecfarm._study.farm import mode_count
from wecfarm._study.model import Frequencies, Study
from wecfarm._study.resolved import (
    ArrayResolution,
    Resolution,
    ResolvedStudy,
    highest_hz,
    phases_matter,
)
from wecfarm._wiring import Services
from wecfarm_common.contracts.sizes import MAX_HARMONICS
from wecfarm_common.contracts.uq import Plan

_WIDEST, _WORTH_WIDENING = 2.5, 0.001  # times the spectrum's band; of the power
_MOST_SOLVES = 10.24  # over the tolerance, for one device: 2,048 at the usual one
_UNESTIMATED_SOLVES = 1024
_MODES_TO_TRUNCATE = 8  # a smaller array is solved exactly in as little time
_SHARES_OF_THE_WIDTH = (1 / 8, 1 / 6, 1 / 4, 1 / 3, 1 / 2, 1)
_HEADINGS_ERROR = 0.0002  # measured on square grids, with half of the farm's width unresolved


def resolved_study(
    study: Study,
    services: Services,
    *,
    tolerance: float | None = None,
    searching: bool = False,
    at_least: Resolution | None = None,
) -> ResolvedStudy:
    """The study at the least effort that meets the tolerance, which by default is its own. What the
    study leaves open is no coarser than `at_least`.

    For a search the resolution suits every layout and nearby device that may be tried. All of them
    meet the same sea states and phases, so the errors of those do not count.
    """
    if study.numerics.interpolate_hull is None:
        study = study.replace(numerics=study.numerics.replace(interpolate_hull=searching))
    budget = ErrorBudget(tolerance or study.numerics.tolerance)
    plan, interference = reference_plan(study, services), Interference(study, searching=searching)
    grid = array_grid = _without_idle_swing(study, study.frequencies or spectral_grid(study, plan))
    if not study.farm.built.drivetrains:
        return on_grid(study, grid, plan)
    # WecOptTool takes no interleaved grids, and seconds for each harmonic.
    is_given = study.frequencies is not None or study.methods.control == "wecopttool"
    has_factor, before = takes_array_factor(study), at_least and at_least.for_the_array()
    lone, faults, scatter = None, {}, 0.0
    if not (searching and is_given):
        lone = _lone_devices(study, plan, grid, services, may_widen=not (searching or is_given))
    if lone and (spectrum := lone.spectrum):
        axes = FrequencyAxes(study, lone, spectrum, interference, budget, grid, is_given, searching)
        grid = array_grid = axes.grid(at_least.frequencies if at_least else None)
        if has_factor:
            array_grid = axes.array_grid(grid, before.frequencies if before else None)
        faults, scatter = axes.faults(grid), interference.scatter(spectrum)
    elif study.site.spectrum.kind != "regular":
        budget.errors["band"] = float(lone is not None)
    elif at_least and not is_given:
        grid = array_grid = grid.replace(count=max(grid.count, at_least.frequencies.count))

    solved_at_once = 1 if has_factor else len(study.farm.positions_m)
    levels = samples(study, grid, _MOST_SOLVES / budget.tolerance / math.sqrt(solved_at_once))
    sample = levels[0]
    if lone and not searching:
        # More samples would be wasted on a given grid whose own error is far greater.
        is_limited = is_given and not has_corners(study)
        share = max(COSTLY_SHARE, is_limited * budget.total / budget.tolerance / 4)
        sample = budget.choose("sampling", levels, SamplingError(study, lone, grid, scatter), share)
    if at_least:
        sample = no_fewer(study, sample, at_least)

    headings = study.numerics.headings or _headings(interference, plan, budget, before)
    resolution = Resolution(frequencies=grid, headings=headings, **sample._asdict())
    is_large = len(study.farm.positions_m) > 1 and mode_count(study.farm) >= _MODES_TO_TRUNCATE
    if is_large and study.methods.hydro == "interaction":
        budget.errors["solvers"] = SHARE * budget.tolerance
        resolution = resolution.replace(solver_tolerance=SHARE * budget.tolerance)
    if has_factor:
        array = ArrayResolution(
            frequencies=array_grid,
            headings=headings,
            tolerance=COSTLY_SHARE * budget.tolerance,
        )
        resolution = resolution.replace(
            array=array, headings=headings_for(first_device(study), plan)
        )
    warnings = _warnings(study, plan, faults)
    return ResolvedStudy.of(study, resolution.replace(error=budget.total, warnings=warnings))


def on_grid(study: Study, grid: Frequencies, plan: Plan) -> ResolvedStudy:
    """The study on this grid, where no lone device can be solved to estimate its errors. The
    solvers are exact, and a power with corners or random phases gets a fixed number of samples."""
    grid = _without_idle_swing(study, grid)
    is_rough = phases_matter(study) or has_corners(study)
    sample = samples(study, grid, _UNESTIMATED_SOLVES)[-1 if is_rough else 0]
    resolution = Resolution(
        frequencies=grid,
        headings=headings_for(study, plan),
        warnings=_warnings(study, plan, {}),
        **sample._asdict(),
    )
    return ResolvedStudy.of(study, resolution)


def headings_for(study: Study, plan: Plan) -> int | None:
    """The study's own number, or enough to resolve each spread sea across the whole farm."""
    return study.numerics.headings or Interference(study).headings(plan)


def _lone_devices(
    study: Study, plan: Plan, grid: Frequencies, services: Services, may_widen: bool
) -> SingleDeviceEstimate:
    """A small device draws power from waves so short that they hold little of the variance."""
    lone = SingleDeviceEstimate.solved(study, plan, grid, services)
    if not (
        may_widen and lone.spectrum and lone.spectrum.above(highest_hz(grid)) > _WORTH_WIDENING
    ):
        return lone
    count = int(min(_WIDEST * grid.count, shortest_wave_hz(study) / grid.step_hz, MAX_HARMONICS))
    return SingleDeviceEstimate.solved(
        study, plan, grid.replace(count=max(count, grid.count)), services
    )


def _headings(
    interference: Interference, plan: Plan, budget: ErrorBudget, at_least: Resolution | None
) -> int | None:
    """A mean over frequencies needs far fewer than each frequency does."""
    if (resolved := interference.headings(plan)) is None:
        return None
    counts = [interference.headings(plan, share) or resolved for share in _SHARES_OF_THE_WIDTH]
    count = budget.choose("headings", counts, lambda n: _HEADINGS_ERROR * ((resolved / n) ** 2 - 1))
    return max(count, (at_least and at_least.headings) or 0)


def _without_idle_swing(study: Study, grid: Frequencies) -> Frequencies:
    return grid if phases_matter(study) else grid.replace(variance_swing=0)


def _warnings(study: Study, plan: Plan, faults: dict[str, str]) -> tuple[str, ...]:
    missed = grid_warnings(study.site, study.frequencies, plan) if study.frequencies else []
    if not faults:
        return tuple(missed)
    remedy = (
        f"To do better, give `frequencies` with {' and '.join(dict.fromkeys(faults.values()))}."
    )
    if study.frequencies:  # the warning that a grid misses the spectrum already has this advice
        remedy = "" if missed else "Remove `frequencies`, and wecfarm will choose them."
    return (*missed, " ".join([*faults, remedy]).strip())
