"""The top of a report: the result, and what to be wary of, in plain words."""

from wecfarm._evaluation.findings import Findings
from wecfarm._numbers import figure, with_prefix
from wecfarm._report.probes import tuned_gains
from wecfarm._search.design import Design
from wecfarm._search.history import History
from wecfarm._study.goals import Losses


def lead(findings: Findings) -> str:
    study, result = findings.given, findings.evaluation
    count, size = len(study.farm.positions_m), Design.of(study)
    devices = "One device" if count == 1 else f"{count} devices"
    rating_w = study.farm.rated_power_w
    rated = f", rated at {with_prefix(rating_w, 'W')}{' each' * (count > 1)}," if rating_w else ""
    where = "over the site's climate" if study.site.climate else "in the site's one sea state"
    return (
        f"{devices} of {size.radius_m:.3g} m radius and {size.draft_m:.3g} m draft{rated} "
        f"{'generates' if count == 1 else 'generate'} {with_prefix(result.mean_power_w, 'W')} on "
        f"average {where}, which gives {with_prefix(1000 * result.annual_energy_kwh, 'Wh')} a year."
    )


def headline_figures(findings: Findings) -> list[tuple[str, str, str]]:
    """Each figure's label, value and explanation."""
    result, costs, risk = findings.evaluation, findings.given.costs, findings.given.search.risk
    losses = findings.given.losses
    cards = [
        (
            "Mean power",
            with_prefix(result.mean_power_w, "W"),
            f"standard deviation {with_prefix(result.std_power_w, 'W')}",
        ),
        (
            "Annual energy",
            with_prefix(1000 * result.annual_energy_kwh, "Wh"),
            "electrical, with no downtime"
            if losses == Losses()
            else f"after {1 - losses.availability * losses.transmission:.1%} in losses",
        ),
        (
            "Power per volume",
            with_prefix(result.power_per_volume_w_m3, "W/m³"),
            f"of {figure(result.volume_m3)} m³ displaced",
        ),
    ]
    if result.capacity_factor is not None:
        cards.append(
            (
                "Capacity factor",
                f"{result.capacity_factor:.1%}",
                "annual energy over that of a year at the rating",
            )
        )
    if result.q_factor is not None:
        cards.append(
            ("q-factor", f"{result.q_factor:.3f}", "power over that of the same devices far apart")
        )
    if costs and result.lcoe_per_kwh and result.capital_cost is not None:
        capital = f"{costs.currency}/kWh; capital {figure(result.capital_cost)} {costs.currency}"
        cards.append(("Cost of energy", figure(result.lcoe_per_kwh), capital))
    if risk.measure != "mean":
        worst, less = (
            f"mean of the worst {risk.tail:.0%}",
            f"mean less {risk.k:g} standard deviations",
        )
        cards.append(
            (
                "Power at risk",
                with_prefix(result.risk_adjusted_power_w, "W"),
                worst if risk.measure == "cvar" else less,
            )
        )
    return cards


def basis(findings: Findings, history: History | None) -> str:
    result, controller = findings.evaluation, findings.given.controller
    states, grid = result.sea_states, result.frequencies
    checked = history and history.converged is not None
    gains = "tuned for each sea state" if tuned_gains(controller) else "with fixed gains"
    control = {
        "optimal": "optimal control that knows the waves in advance, which is an upper bound",
        "damping": f"a damper {gains}",
        "spring_damper": f"a spring-damper {gains}",
    }
    error = result.numerical_error
    return (
        f"The figures {'come from a final check on' if checked else 'are based on'} {states:,} sea "
        f"state{'s' * (states > 1)} and {grid.count - grid.first + 1} frequencies, in linear "
        f"potential flow, under {control[controller.kind]}."
    ) + (f" The numerical error of the mean power is about {error:.1%}." if error else "")
