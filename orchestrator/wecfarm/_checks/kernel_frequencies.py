"""The frequencies that a simulation needs: those of the sea, and those of the radiation kernel.

The kernel needs the damping well past its peak, whatever the sea. Frequencies a step apart describe
it for 1 / (2 step) seconds, in which the waves that matter must cross the farm and come back.
"""

import math

import numpy as np
from scipy.spatial.distance import pdist

from wecfarm._evaluation.calls import solved_control
from wecfarm._evaluation.chain import reference_plan, with_headings
from wecfarm._evaluation.frequencies import carrying_hz
from wecfarm._evaluation.requests import control_request, headings, hydro_request
from wecfarm._study.model import Study
from wecfarm._wiring import Services
from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.contracts.waves import GRAVITY_M_S2, group_velocity, wave_frequency_hz
from wecfarm_common.geometry.statics import extent
from wecfarm_common.values import Reals

_PAST_THE_PEAK_KR, _NO_POWER_KR = 4.0, 10.0
_OWN_MEMORY = 50  # times sqrt(size / g), for a device's own waves to leave it
_STEPS_TO_THE_PEAK = 25  # to follow a JONSWAP peak, and the resonance of a tuned device
_MARGIN = 1.25  # the coupling between devices fades out over this much beyond its band
_CHEAP, _MOST = 100, 1500  # frequencies
_REFINEMENTS, _RESOLVED_WITHIN = (1, 2, 4, 8, 16), 0.02


def resolved_request(study: Study, services: Services, *, in_waves: bool) -> ControlRequest:
    """A study with one sea state, solved at the frequencies that a simulation needs.

    A sharp resonance needs closer ones. They are close enough when every second one gives about
    the same spectral power, and then the lead-in is long enough for that resonance too.
    """
    plan = reference_plan(study, services)
    study = with_headings(study, plan)
    states, warn_up_to_hz = plan.sea_states, carrying_hz(study.site, plan)
    for refinement in _REFINEMENTS:
        frequency_hz = kernel_frequencies(study, states.tp_s[0], refinement)
        array = hydro_request(study, headings(study, states), frequency_hz)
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
    stride = max(1, int(wide_hz / step_hz)) * step_hz
    return np.r_[close, np.arange(close[-1] + stride, top_hz + stride, stride)]
