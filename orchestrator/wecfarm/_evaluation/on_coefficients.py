"""A study on coefficients that were solved elsewhere: do they suit it, and on which grid?"""

from collections.abc import Iterator

import numpy as np

from wecfarm._coefficients.interpolation import SAME, InterpolatedHydro, interpolated
from wecfarm._evaluation.spectrum import carrying_hz, flux_share, spectral_grid
from wecfarm._study.model import Frequencies, Study
from wecfarm._study.resolved import harmonics
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.sizes import MAX_HARMONICS
from wecfarm_common.contracts.uq import Plan
from wecfarm_common.contracts.waves import WATER_DENSITY_KG_M3
from wecfarm_common.errors import InputError

_INTERLEAVED = 4
_TOO_SHORT, _FAR_TOO_SHORT = 0.98, 0.5  # of the waves' flux
_TOO_COARSE = 0.01
_GAIN_FROM_HALVING = 8  # in the error of the interpolation


def interpolated_hydro(
    study: Study, coefficients: HydroResult, plan: Plan
) -> tuple[Study, Frequencies, InterpolatedHydro]:
    """The study at their density, its frequencies, and the coefficients with their warnings."""
    _check_device_and_depth(study, coefficients)
    study, warnings = _with_file_density(study, coefficients)
    grid = study.frequencies or _grid(study, coefficients, plan)
    modes = study.farm.built.modes.values()
    heaves = len(coefficients.positions_m) == 1 and all(
        m.motion == "heave" and not m.axis for m in modes
    )
    any_heading = heaves and (study.farm.device is None or len(coefficients.heading_deg) == 1)
    is_turned = (
        study.site.spectrum.spreading_s
        or (plan.sea_states.heading_deg != coefficients.heading_deg[0]).any()
    )
    if any_heading and study.farm.device and is_turned:
        warnings.append(
            "The coefficients have one heading, which was used for all. That is right only if the "
            "device is the same from every side."
        )
    warnings += _frequency_warnings(study, grid, InterpolatedHydro(coefficients), plan)
    noted = coefficients.replace(warnings=(*coefficients.warnings, *warnings))
    return study, grid, InterpolatedHydro(noted, any_heading)


def _check_device_and_depth(study: Study, stored: HydroResult) -> None:
    devices, modes = len(study.farm.positions_m), len(study.farm.built.modes)
    if len(stored.positions_m) != devices or len(stored.modes) != modes:
        raise InputError(
            f"the coefficients are for {len(stored.positions_m)} devices with the modes "
            f"{', '.join(stored.modes)}, which is not this farm",
            "farm",
        )
    if not np.isclose(stored.depth_m or np.inf, study.site.depth_m or np.inf, rtol=1e-3):
        depth = f"a depth of {stored.depth_m:g} m" if stored.depth_m else "deep water"
        raise InputError(f"the coefficients are for {depth}", "site", "depth_m")


def _with_file_density(study: Study, stored: HydroResult) -> tuple[Study, list[str]]:
    site, density = study.site, stored.density_kg_m3
    if np.isclose(density, site.density_kg_m3):
        return study, []
    if site.density_kg_m3 != WATER_DENSITY_KG_M3:
        raise InputError(f"the coefficients are for {density:g} kg/m3", "site", "density_kg_m3")
    warning = (
        f"The coefficients are for water of density {density:g} kg/m3, so that was used in place "
        f"of the study's {site.density_kg_m3:g}. Set site.density_kg_m3 to {density:g} to confirm "
        "it."
    )
    return study.replace(site=site.replace(density_kg_m3=density)), [warning]


def _grid(study: Study, stored: HydroResult, plan: Plan) -> Frequencies:
    """The file's own harmonics if it has them; otherwise a fine grid over the spectrum."""
    known, base = stored.frequency_hz, spectral_grid(study, plan)
    own = Frequencies(step_hz=known[0], count=len(known))
    if study.site.spectrum.kind == "regular":
        on_one = np.isclose(known * plan.sea_states.tp_s[0], 1, rtol=1e-3).any()
        return own if on_one and _is_grid(own, stored) else base
    if _is_grid(own, stored):
        return own
    top = min(base.count, max(1, int(known[-1] / base.step_hz)))
    grids = 1 if study.controller.is_feedback else _INTERLEAVED
    return Frequencies(
        step_hz=base.step_hz / _INTERLEAVED,
        count=_INTERLEAVED * top + 1,
        first=_INTERLEAVED // 2,
        combs=grids,
    )


def _is_grid(grid: Frequencies, stored: HydroResult) -> bool:
    return grid.count <= MAX_HARMONICS and np.allclose(
        harmonics(grid), stored.frequency_hz, rtol=SAME, atol=0
    )


def _frequency_warnings(
    study: Study, grid: Frequencies, stored: InterpolatedHydro, plan: Plan
) -> Iterator[str]:
    known = stored.stored.frequency_hz
    if stored.holds(harmonics(grid)).all():
        return
    band = f"{known[0]:.3g} to {known[-1]:.3g} Hz"
    share = flux_share(study.site, plan, known[0] * (1 - SAME), known[-1] * (1 + SAME))
    if share < _FAR_TOO_SHORT:
        problem = f"the coefficients have no frequencies where these waves are; they cover {band}"
        raise InputError(problem, "site")
    if share < _TOO_SHORT:
        yield (
            f"The coefficients are too short for this site: they cover {band}, which holds only "
            f"{share:.0%} of the waves' power. Shorter waves were left out. Solve a wider band."
        )
    if (error := _interpolation_error(stored, carrying_hz(study.site, plan))) > _TOO_COARSE:
        yield (
            f"The coefficients are too coarse in frequency: between their frequencies they may be "
            f"wrong by {min(error, 1):.0%}. Solve more frequencies, closer together."
        )


def _interpolation_error(stored: InterpolatedHydro, top_hz: float) -> float:
    """From how well every second frequency gives the ones between."""
    known = stored.stored.frequency_hz
    count = min(len(known), int(np.searchsorted(known, top_hz)) + 3)
    if count < 5:
        return float(len(known) > 1)
    given, hidden = slice(0, count, 2), slice(1, count - 1, 2)
    damping = stored.stored.damping_n_s_m.diagonal(axis1=1, axis2=2)[:, None]
    errors = []
    for values in (damping, stored.local_excitation()):
        missed = interpolated(known[given], values[given], known[hidden]) - values[hidden]
        largest = np.abs(values[:count]).max(axis=(0, 1)).clip(1e-300)
        errors.append((np.abs(missed).max(axis=(0, 1)) / largest).max())
    return float(max(errors)) / _GAIN_FROM_HALVING
