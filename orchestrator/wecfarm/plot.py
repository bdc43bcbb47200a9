"""The report's figures, on your own axes.

Each function takes an `Evaluation` or an `Optimum`, draws on `ax` or on a new figure of pyplot's,
and returns the axes. Those that take `services` solve a few more seas.
"""

import os
from typing import Literal

from matplotlib.axes import Axes

from wecfarm._evaluation.results import Evaluation, Results, results_of
from wecfarm._numbers import stroke_units
from wecfarm._plots import performance, plan_views
from wecfarm._report.single_device import ResponseCurves, SingleDevice
from wecfarm._report.sweeps import MOST_DEVICES_IN_A_FIELD, FarmSweeps, Grid, tuned_gains
from wecfarm._search.optimum import Optimum, read_history, stored_run
from wecfarm._study.drivetrains import first_force_limit
from wecfarm._study.farm import reach_m
from wecfarm._study.model import Study
from wecfarm._wiring import Services, provided
from wecfarm_common.errors import InputError

__all__ = [
    "capture_width",
    "controller_gain",
    "convergence",
    "force",
    "force_limit",
    "layout",
    "motion",
    "power_by_heading",
    "power_distribution",
    "power_flow",
    "power_matrix",
    "response",
    "sobol_indices",
    "wave_field",
    "wave_rose",
]

_Result = Evaluation | Optimum


def layout(result: _Result | Study, ax: Axes | None = None) -> Axes:
    """The devices to scale, with the site's boundary and any cables. It also takes a study."""
    study = result if isinstance(result, Study) else _results(result).study
    return plan_views.draw_layout(ax or _new_axes(), study)


def wave_rose(result: _Result, ax: Axes | None = None) -> Axes:
    """Where the waves and their energy come from. `ax` must be polar."""
    plan = _results(result).outcome.plan
    return plan_views.draw_wave_rose(ax or _new_axes("polar"), plan)


def power_distribution(result: _Result, ax: Axes | None = None) -> Axes:
    """The share of the time for which the farm exceeds each power."""
    outcome = _results(result).outcome
    return performance.draw_power_distribution(ax or _new_axes(), outcome)


def force(result: _Result, ax: Axes | None = None) -> Axes:
    """The share of the time for which the peak PTO force reaches each value."""
    results = _results(result)
    return performance.draw_force(ax or _new_axes(), results)


def motion(result: _Result, ax: Axes | None = None) -> Axes:
    """The same for the motion relative to the water, or for the stroke if nothing floats."""
    results = _results(result)
    return performance.draw_motion(ax or _new_axes(), results)


def sobol_indices(result: _Result, ax: Axes | None = None) -> Axes:
    """How much of the variance in power comes from wave height, period and direction."""
    first, total = _evaluation(result).sobol_first_order, _evaluation(result).sobol_total_order
    if not (first and total):
        raise InputError("Sobol indices need a climate of distributions in site.climate.")
    return performance.draw_sobol_indices(ax or _new_axes(), first, total)


def convergence(run: Optimum | str | os.PathLike[str], ax: Axes | None = None) -> Axes:
    """The best and the median objective of each generation. It takes an optimum or a folder."""
    if not isinstance(run, Optimum | str | os.PathLike):
        raise InputError(f"Give an Optimum or a run's folder; this is a {type(run).__name__}.")
    with stored_run(run._run_folder() if isinstance(run, Optimum) else run) as (study, store):
        steps = read_history(study, store).steps
    return performance.draw_convergence(ax or _new_axes(), study, steps)


def power_flow(
    result: _Result, ax: Axes | None = None, *, services: Services | None = None
) -> Axes:
    """Where the power goes, from the waves to the energy that is sold."""
    with provided(services) as services:
        flow = SingleDevice(_solvable(result), services).power_flow()
    return performance.draw_power_flow(ax or _new_axes(), flow.resource_w, flow.steps)


def force_limit(
    result: _Result, ax: Axes | None = None, *, services: Services | None = None
) -> Axes:
    """The annual energy, and any cost of energy, against the force limit."""
    results = _solvable(result)
    if not first_force_limit(results.study):
        raise InputError("This figure needs a force limit; set limits.force_n.")
    with provided(services) as services:
        curves = SingleDevice(results, services).force_curves()
    return performance.draw_force_limit(ax or _new_axes(), results.study, **vars(curves))


def power_matrix(
    result: _Result, ax: Axes | None = None, *, services: Services | None = None
) -> Axes:
    """The farm's power by wave height and period, at the mean heading."""
    matrix = _matrix(result, "power", services)
    return performance.draw_matrix(ax or _new_axes(), *matrix, "Farm power", "W")


def controller_gain(
    result: _Result,
    ax: Axes | None = None,
    *,
    gain: Literal["damping", "stiffness"] = "damping",
    services: Services | None = None,
) -> Axes:
    """A gain by wave height and period, as the first device tunes it."""
    study = _results(result).study
    if gain not in tuned_gains(study.controller):
        raise InputError(f"This study's controller does not tune a gain called {gain!r}.")
    matrix, unit = _matrix(result, gain, services), stroke_units(study.farm.built)[gain]
    return performance.draw_matrix(ax or _new_axes(), *matrix, gain.title(), unit)


def power_by_heading(
    result: _Result, ax: Axes | None = None, *, services: Services | None = None
) -> Axes:
    """The farm's power in the mean sea, from each direction."""
    with provided(services) as services:
        sweeps = FarmSweeps(_solvable(result), services)
        curve = sweeps.power_by_heading()
    return performance.draw_power_by_heading(ax or _new_axes(), *curve, sweeps.sea.heading_deg)


def wave_field(
    result: _Result, ax: Axes | None = None, *, services: Services | None = None
) -> Axes:
    """How the working farm changes a regular wave that is like the mean sea."""
    with provided(services) as services:
        sweeps = FarmSweeps(results := _solvable(result), services)
        if (field := sweeps.wave_field()) is None:
            raise InputError(f"A wave field is drawn for up to {MOST_DEVICES_IN_A_FIELD} devices.")
    axes = ax or _new_axes()
    return plan_views.draw_wave_field(axes, results.study, *field, sweeps.sea.heading_deg)


def response(result: _Result, ax: Axes | None = None, *, services: Services | None = None) -> Axes:
    """The response amplitude operator (RAO) of one device alone."""
    curves, modes = _curves(result, services), _results(result).study.farm.built.modes
    return performance.draw_response(ax or _new_axes(), curves.frequency_hz, curves.motion, modes)


def capture_width(
    result: _Result, ax: Axes | None = None, *, services: Services | None = None
) -> Axes:
    """The length of wave crest whose power one device alone turns into electricity."""
    curves, device_m = _curves(result, services), 2 * reach_m(_results(result).study.farm)
    axes = ax or _new_axes()
    return performance.draw_capture_width(
        axes, curves.frequency_hz, curves.capture_width_m, device_m
    )


def _new_axes(projection: str | None = None) -> Axes:
    from matplotlib import pyplot  # only here, so that a caller with axes needs no backend

    return pyplot.figure(layout="constrained").add_subplot(projection=projection)


def _evaluation(result: _Result) -> Evaluation:
    if not isinstance(result, _Result):
        kind = type(result).__name__
        raise InputError(f"Give the result of wecfarm.evaluate or optimize; this is a {kind}.")
    return result.evaluation if isinstance(result, Optimum) else result


def _results(result: _Result) -> Results:
    return results_of(_evaluation(result))


def _solvable(result: _Result) -> Results:
    if not (results := _results(result)).own_hull:
        raise InputError(
            "This figure needs more solves of the hull, so it cannot use another solver's "
            "coefficients. Call wecfarm.evaluate(study) without them."
        )
    return results


def _matrix(result: _Result, name: str, services: Services | None) -> Grid:
    with provided(services) as services:
        matrices = FarmSweeps(_solvable(result), services).matrices()
    if not matrices:
        raise InputError("This figure needs an irregular sea; site.spectrum is regular.")
    return matrices[name]


def _curves(result: _Result, services: Services | None) -> ResponseCurves:
    with provided(services) as services:
        device = SingleDevice(_solvable(result), services)
        if not device.is_irregular:
            raise InputError("This figure needs an irregular sea, with more than one frequency.")
        return device.response_curves()
