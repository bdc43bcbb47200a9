"""Our RM3 at its reference site, beside the Reference Model's published power matrix."""

import numpy as np

import wecfarm
from benchmarks.economics import FOLDER, PUBLISHED, published_table
from benchmarks.tools import example, table
from wecfarm._evaluation.chain import equal_weight_plan, on_plan
from wecfarm._evaluation.economics import annual_energy_kwh
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm_common.contracts.waves import period_ratio
from wecfarm_common.values import Reals

_SHOWN_HS_M, _SHOWN_TE_S = (1.25, 2.25, 3.25, 4.25), (6.5, 8.5, 10.5, 12.5)


def run() -> None:
    if not FOLDER.exists():
        print("Skipped: the Reference Model Project's tables are not here.")
        return
    hs_m, te_s, counts = published_table("scatter_counts")
    theirs_kw, weights = published_table("power_electrical_kw")[2], counts / counts.sum()
    study = _one_device()
    ours_kw = _power_kw(study, hs_m, te_s)

    def cell(height: float, period: float) -> str:
        [at] = np.flatnonzero((hs_m == height) & (te_s == period))
        return f"{ours_kw[at]:.0f} ({theirs_kw[at]:.0f})"

    head = ["Hs, m", *(f"Te {period:g} s" for period in _SHOWN_TE_S)]
    table(
        head,
        ([height, *(cell(height, period) for period in _SHOWN_TE_S)] for height in _SHOWN_HS_M),
    )
    mean_kw = float(weights @ ours_kw)
    ours = mean_kw, annual_energy_kwh(study.losses, 1000 * mean_kw) / 1000
    rows = zip(PUBLISHED.items(), ours, strict=False)
    table(
        ["RM3", "Published", "wecfarm", "Difference"],
        ([n, t, f"{o:.1f}", f"{o / t - 1:+.1%}"] for (n, t), o in rows),
    )


def _one_device() -> wecfarm.Study:
    """The example's device with a tuned damper, in long-crested seas, with no limits."""
    study = example("06_rm3_farm")
    device = study.farm.built
    free = [each.replace(force_limit=None, stroke_limit=None) for each in device.drivetrains]
    return study.replace(
        farm=study.farm.replace(positions_m=[[0, 0]], device=device.replace(drivetrains=free)),
        site=study.site.replace(spectrum={}, boundary_m=None),
        frequencies={"step_hz": 0.004, "first": 6, "count": 75},
        limits={"force_n": None, "relative_motion_drafts": None},
    )


def _power_kw(study: wecfarm.Study, hs_m: Reals, te_s: Reals) -> Reals:
    tp_s = te_s / period_ratio(study.site.spectrum, "energy")
    states = wecfarm.SeaStates(hs_m=hs_m, tp_s=tp_s, heading_deg=0 * hs_m)
    with wecfarm.Services() as services:
        return (
            on_plan(
                resolved_study(study, services), equal_weight_plan(states), services
            ).response.power_w
            / 1000
        )
