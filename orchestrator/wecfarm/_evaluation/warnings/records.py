"""Whether a fitted climate, or a few representative records, give the power of the site's records.

One device is solved on the sample of records that the study keeps for this.
"""

import math

from wecfarm._evaluation.chain import Outcome, on_plan, solved_alone
from wecfarm._evaluation.resolution.choose import headings_for
from wecfarm._evaluation.resolution.single_device import first_device
from wecfarm._evaluation.spectrum import shortest_wave_hz, variance_quantile_hz
from wecfarm._study.model import Frequencies, Study
from wecfarm._study.resolved import ResolvedStudy, phases_matter, realisations_to_cover
from wecfarm._wiring import Services
from wecfarm_common.contracts.hydro import Coefficients
from wecfarm_common.contracts.sizes import MAX_FREQUENCIES, MAX_HARMONICS
from wecfarm_common.contracts.uq import Plan

_POOR_FIT, _POOR_SAMPLE = 0.05, 0.02
_SOLVES = 500  # of sea states with random phases, so that their noise gives no warning
_LOWEST, _HIGHEST = 0.005, 0.98  # quantiles of the records' variance, which the grid must span


def compare_with_records(
    study: ResolvedStudy, outcome: Outcome, services: Services, stored: Coefficients | None = None
) -> tuple[float, list[str]]:
    """The difference in power that counts as numerical error, as a share, and any warning.

    `outcome` includes its isolated devices, unless the coefficients are `stored` ones.
    """
    site = study.site
    if site.check_records is None or site.sea_state:
        return 0.0, []
    plan = site.check_records.plan(study.numerics.seed)
    repeats = realisations_to_cover(study.resolution.frequencies)
    if phases_matter(study):
        repeats *= math.ceil(_SOLVES / (repeats * len(plan.weights)))
    checked = study.replace(numerics=study.numerics.replace(headings=None)).at(realisations=repeats)
    if stored is None:  # stored coefficients are those of the whole farm, on their own grid
        checked = first_device(checked).at(frequencies=_widened(study, plan))
    checked = checked.at(headings=headings_for(checked, plan))
    response = on_plan(checked, plan, services, stored or solved_alone(checked, services)).response
    records_w = float(plan.weights @ response.device_power_w[:, 0])
    own = outcome.isolated or outcome.response
    own_w = float(outcome.plan.weights @ own.device_power_w[:, 0])
    error = 0.0 if site.climate else abs(own_w - records_w) / (own_w or records_w or 1)
    return error, mismatch_warnings(study, own_w, records_w, " for one device")


def mismatch_warnings(study: Study, own_w: float, records_w: float, of: str = "") -> list[str]:
    """`own_w` is the power in the study's own sea states."""
    sample = study.site.representative_records is not None
    if abs(own_w - records_w) <= (_POOR_SAMPLE if sample else _POOR_FIT) * records_w:
        return []
    if sample:
        return [
            f"The representative records miss the mean power of a larger set{of} by "
            f"{abs(own_w - records_w) / (records_w or own_w):.1%}. Raise `representative_records` "
            "in site.climate."
        ]
    more = "more" if own_w > records_w else "less"
    amount = f"{abs(own_w / records_w - 1):.0%} {more}" if records_w else more
    return [
        f"The fitted climate gives {amount} power than the records{of}. To use the records in "
        "place of the fit, add `representative_records: 48` beside `records` in site.climate."
    ]


def _widened(study: ResolvedStudy, plan: Plan) -> Frequencies:
    """A second wave system may lie outside the band that the fitted climate needs."""
    grid = study.resolution.frequencies
    low_hz, top_hz = (variance_quantile_hz(study.site, plan, q) for q in (_LOWEST, _HIGHEST))
    most = MAX_FREQUENCIES if study.controller.is_feedback else MAX_HARMONICS * grid.combs
    count = min(math.ceil(min(top_hz, shortest_wave_hz(study)) / grid.step_hz), most)
    first = max(1, math.floor(low_hz / grid.step_hz))
    return grid.replace(first=min(grid.first, first), count=max(grid.count, count))
