"""A study's farm in the time domain, in one sea state or in a free decay.

A simulation needs the frequencies of the sea, and those of the radiation kernel. The kernel needs
the damping well past its peak, whatever the sea. Frequencies a step apart describe it for
1 / (2 step) seconds, in which the waves that matter must cross the farm and come back.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.spatial.distance import pdist

from wecfarm._checks.simulation_results import Simulation
from wecfarm._evaluation.calls import control_request, headings, hydro_request, solved_control
from wecfarm._evaluation.chain import TypicalSea, reference_plan
from wecfarm._evaluation.resolution.choose import headings_for
from wecfarm._evaluation.spectrum import carrying_hz
from wecfarm._evaluation.warnings.linear_theory import Peaks, linear_theory_warnings
from wecfarm._numbers import with_prefix
from wecfarm._study.file import StudyOrPath, as_study
from wecfarm._study.model import Study
from wecfarm._study.site import SeaState, with_sea_state
from wecfarm._wiring import Services, provided
from wecfarm_common.contracts.control import ControlRequest, SimulationRequest
from wecfarm_common.contracts.simulation import SimulationResult, SimulationSettings
from wecfarm_common.contracts.waves import GRAVITY_M_S2, group_velocity, wave_frequency_hz
from wecfarm_common.errors import InputError, ServiceError
from wecfarm_common.geometry.statics import extent
from wecfarm_common.values import Reals, suggestion

_PAST_THE_PEAK_KR, _NO_POWER_KR = 4.0, 10.0
_OWN_MEMORY = 50  # times sqrt(size / g), for a device's own waves to leave it
_STEPS_TO_THE_PEAK = 25  # to follow a JONSWAP peak, and the resonance of a tuned device
_MARGIN = 1.25  # the coupling between devices fades out over this much beyond its band
_CHEAP, _MOST = 100, 1500  # frequencies
_OFTEN_PAST_THE_LIMIT = 0.01  # of the time
_REFINEMENTS, _RESOLVED_WITHIN = (1, 2, 4, 8, 16), 0.02


def simulate(
    study: StudyOrPath,
    *,
    services: Services | None = None,
    hs_m: float | None = None,
    tp_s: float | None = None,
    heading_deg: float | None = None,
    decay: Mapping[str, float] | None = None,
    duration_s: float | None = None,
    realisations: int = 8,
    time_step_s: float | None = None,
    lead_in_s: float | None = None,
    series: bool = False,
    end_stops: bool | Mapping[str, float | Sequence[float]] = False,
    woehler_exponent: float = 4.0,
    reference_frequency_hz: float = 1.0,
) -> Simulation:
    """Step the study's farm through time, with full drag and with its force held at the limit.

    The sea is the study's own, or the mean of its climate, except for what `hs_m`, `tp_s` and
    `heading_deg` give. `decay` releases every device in still water instead, from displacements in
    metres or radians by mode, such as {"heave": 1.0}. A time that is absent is chosen to suit the
    sea. `series` keeps the first realisation's time series.

    `end_stops=True` puts a spring and a damper at each drivetrain's `stroke_limit`. A mapping does
    so with its own `stroke_limit`, `stiffness` or `damping`: one value, or one for each drivetrain.
    The forces' damage-equivalent loads are for the `woehler_exponent` of an S-N curve, and for
    cycles at the `reference_frequency_hz`.
    """
    with provided(services) as services:
        study = as_study(study, services)
        _require_feedback(study)
        settings = SimulationSettings(
            duration_s=duration_s,
            realisations=realisations,
            time_step_s=time_step_s,
            lead_in_s=lead_in_s,
            initial_displacement=None if decay is None else _displacement(study, decay),
            series=series,
            end_stops=({} if end_stops else None) if isinstance(end_stops, bool) else end_stops,
            woehler_exponent=woehler_exponent,
            reference_frequency_hz=reference_frequency_hz,
        )
        given = {"hs_m": hs_m, "tp_s": tp_s, "heading_deg": heading_deg}
        sea = study.site.sea_state or _mean_sea(study, services)
        sea = sea.replace(**{name: value for name, value in given.items() if value is not None})
        in_one_sea = study.replace(site=with_sea_state(study.site, sea))
        try:
            control = resolved_request(in_one_sea, services, in_waves=decay is None)
            result = services.control.simulate(
                SimulationRequest(control=control, settings=settings)
            )
        except InputError as error:
            inner = error.path[:1] in (("settings",), ("control",))
            raise InputError(error.problem, *error.path[inner:]) from None
    if settings.end_stops and not result.end_stops:
        raise ServiceError("The control service is too old to simulate end stops. Upgrade it.")
    rated_w, in_waves = study.farm.rated_power_w, decay is None
    warnings = [*result.warnings, *control.hydro.warnings, *_overtravel(result)]
    if in_waves:
        warnings += linear_theory_warnings(study, Peaks.simulated(study, sea.hs_m, result))
        warnings += _caps(study, sea, result)
    simulation = Simulation(
        **vars(result) | {"warnings": warnings},
        sea_state=sea if in_waves else None,
        capped_power_w=rated_w and np.minimum(result.device_power_w, rated_w).sum(),
    )
    simulation._study = study
    simulation._means = tuple(n for n in given if given[n] is None and not study.site.sea_state)
    return simulation


def _require_feedback(study: Study) -> None:
    if not study.controller.is_feedback:
        raise InputError(
            "The optimal controller knows the waves in advance, so it has no law to simulate. Set "
            "the kind to damping or spring_damper. For a device that moves freely, use "
            "controller: {kind: damping, damping: 0} and pto: {kind: direct}",
            "controller",
            "kind",
        )


def _mean_sea(study: Study, services: Services) -> SeaState:
    """Rounded, so that what is printed is what was simulated."""
    mean = TypicalSea.of(reference_plan(study, services))
    hs_m, tp_s = (float(f"{value:.3g}") for value in (mean.hs_m, mean.tp_s))
    return SeaState(hs_m=hs_m, tp_s=tp_s, heading_deg=round(mean.heading_deg) % 360)


def _displacement(study: Study, decay: Mapping[str, float]) -> Reals:
    """[i], the same for every device."""
    modes = list(study.farm.built.modes)
    if not isinstance(decay, Mapping):
        raise InputError(f"should give displacements by mode, as in {{{modes[0]!r}: 1.0}}", "decay")
    for name in decay:
        if name not in modes:
            raise InputError(f"there is no mode {name!r}; {suggestion(str(name), modes)}", "decay")
    if not any(decay.values()):
        raise InputError("should give a displacement other than 0", "decay")
    return np.tile([decay.get(name, 0.0) for name in modes], len(study.farm.positions_m))


def _overtravel(result: SimulationResult) -> Iterator[str]:
    shares = result.stroke.past_limit if result.stroke else None
    if not result.end_stops and shares is not None and shares.max() > _OFTEN_PAST_THE_LIMIT:
        yield (
            f"A stroke is past its limit for {shares.max():.0%} of the time, and nothing stops it. "
            "To add end stops, use simulate --end-stops, or end_stops=True in Python."
        )


def _caps(study: Study, sea: SeaState, result: SimulationResult) -> Iterator[str]:
    """Why `evaluate` would count less than was simulated."""
    rated_w, cut_out_m = study.farm.rated_power_w, study.limits.cut_out_hs_m
    if rated_w and (count := int((result.device_power_w > rated_w).sum())):
        yield (
            f"The mean power is above the rating of {with_prefix(rated_w, 'W')} for {count} of "
            f"{len(result.device_power_w)} devices. An evaluation counts only the capped power."
        )
    if cut_out_m and sea.hs_m > cut_out_m:
        yield (
            f"This sea is above the cut-out height of {cut_out_m:g} m. An evaluation counts no "
            "power in it, but the simulation keeps the farm running."
        )


def resolved_request(study: Study, services: Services, *, in_waves: bool) -> ControlRequest:
    """A study with one sea state, solved at the frequencies that a simulation needs.

    A sharp resonance needs closer ones. They are close enough when every second one gives about
    the same spectral power, and then the lead-in is long enough for that resonance too.
    """
    plan = reference_plan(study, services)
    heading_deg = headings(study, plan.sea_states, headings_for(study, plan))
    states, warn_up_to_hz = plan.sea_states, carrying_hz(study.site, plan)
    for refinement in _REFINEMENTS:
        frequency_hz = kernel_frequencies(study, states.tp_s[0], refinement)
        array = hydro_request(study, heading_deg, frequency_hz)
        hydro = services.hydro.solve(array.replace(warn_up_to_hz=warn_up_to_hz))
        request = control_request(study, hydro, states)
        if not in_waves or study.site.spectrum.kind == "regular":
            return request
        halves = [control_request(study, hydro.at_frequencies(np.s_[n::2]), states) for n in (0, 1)]
        even_w, odd_w = (solved_control(services.control, half).power_w[0] for half in halves)
        if abs(even_w - odd_w) <= _RESOLVED_WITHIN * abs(even_w + odd_w):
            return request
        if len(frequency_hz) >= _MOST:
            break
    warning = (
        f"Even {len(frequency_hz):,} frequencies do not resolve the resonance, so the spectral "
        "power may be wrong. A real device has drag or friction that widens it; give them."
    )
    return request.replace(hydro=hydro.replace(warnings=[*hydro.warnings, warning]))


def kernel_frequencies(study: Study, period_s: float, refinement: int = 1) -> Reals:
    """Closely spaced where the devices' coupling matters, and more widely above that. A regular
    wave's own frequency is among them. The study's `step_hz` is kept if it is finer."""
    size, depth_m, peak_hz = extent(study.farm.built), study.site.depth_m, 1 / period_s
    is_regular = study.site.spectrum.kind == "regular"

    def at(kr: float) -> float:
        return wave_frequency_hz(kr / size.radius_m, depth_m)

    sea_hz = 1.5 * peak_hz if is_regular else np.clip(at(_NO_POWER_KR), 1.5 * peak_hz, 3 * peak_hz)
    top_hz = max(at(_PAST_THE_PEAK_KR), sea_hz)
    own_s = _OWN_MEMORY * math.sqrt(max(size.radius_m, size.draft_m) / GRAVITY_M_S2)
    wide_hz = min(1 / (2 * own_s), study.frequencies.step_hz if study.frequencies else math.inf)
    wide_hz = max(wide_hz, 4 * top_hz / _MOST)

    # The coupling is kept up to the top if that is cheap, and always in the band of the power.
    span_m = pdist(np.array(study.farm.positions_m)).max(initial=0)
    coupled_hz = np.geomspace(top_hz, min(top_hz, (1.1 if is_regular else 2.4) * peak_hz), 32)
    steps_hz = np.minimum(
        1 / (1 / wide_hz + 4 * span_m / group_velocity(coupled_hz, depth_m)),
        peak_hz / (4 if is_regular else _STEPS_TO_THE_PEAK),
    )
    ends_hz = np.minimum(_MARGIN * coupled_hz, top_hz)
    cheap = ends_hz / steps_hz <= _CHEAP
    choice = cheap.argmax() if cheap.any() else -1
    step_hz = peak_hz / math.ceil(
        peak_hz / max(steps_hz[choice] / refinement, ends_hz[choice] / _MOST)
    )

    first = math.ceil(0.2 * min(peak_hz, at(1)) / step_hz)
    close = step_hz * np.arange(first, math.ceil(ends_hz[choice] / step_hz) + 1)
    coarse_hz = max(1, int(wide_hz / step_hz)) * step_hz
    return np.r_[close, np.arange(close[-1] + coarse_hz, top_hz + coarse_hz, coarse_hz)]
