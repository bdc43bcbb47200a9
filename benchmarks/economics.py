"""The RM3 reference model's published power matrix and costs, through wecfarm's loss chain."""

from dataclasses import dataclass

import numpy as np

import wecfarm
from benchmarks.tools import ROOT, table
from wecfarm._evaluation.economics import annual_energy_kwh, lcoe
from wecfarm._evaluation.resolution.choose import on_grid
from wecfarm._evaluation.response import respond
from wecfarm_common.values import Reals

PUBLISHED = {
    "Mean power, kW": 85.921,
    "Annual energy, MWh": 700.735,
    "Cost of energy, USD/kWh": 1.453,
}
FOLDER = ROOT.parent / "shared" / "references" / "rm3_economics"

_TEN_DEVICES = {
    "farm": {"radius_m": 2, "draft_m": 1, "devices": 10, "rated_power_w": 286e3},
    "site": {"sea_state": {"hs_m": 2, "tp_s": 9}},
    "controller": "damping",
    "pto": {"kind": "direct", "efficiency": 0.8},
    "numerics": {"realisations": 1, "mesh": {"sectors": 8, "rings": 4}},
    "losses": {"availability": 0.95, "transmission": 0.98},
    "costs": {"per_farm": 61.173e6, "operation_per_year": 3.295e6, "fixed_charge_rate": 0.113},
}


@dataclass(frozen=True)
class _Tabulated:
    """Stands in for the control discipline. A damper returns no power to the sea, so its
    electrical power is the efficiency times the mechanical."""

    mechanical_w: Reals

    def solve(self, request: wecfarm.ControlRequest) -> wecfarm.ControlResult:
        each_w = np.outer(
            request.pto.efficiency * self.mechanical_w, np.ones(len(request.hydro.draft_m))
        )
        return wecfarm.ControlResult(
            status=["unconstrained"] * len(each_w),
            power_w=each_w.sum(axis=1),
            device_power_w=each_w,
            max_force_n=0 * each_w,
            max_relative_motion_drafts=0 * each_w,
        )


def published_table(name: str) -> tuple[Reals, Reals, Reals]:
    """Hs, Te and the value of each cell."""
    cells = np.genfromtxt(FOLDER / f"{name}.csv", delimiter=",")
    te_s, hs_m = np.meshgrid(cells[0, 1:], cells[1:, 0])
    return hs_m.ravel(), te_s.ravel(), cells[1:, 1:].ravel()


def figures() -> list[float]:
    """For one device of ten, in the order of `PUBLISHED`."""
    hs_m, te_s, counts = published_table("scatter_counts")
    states = wecfarm.SeaStates(hs_m=hs_m, tp_s=te_s, heading_deg=0 * hs_m)
    plan = wecfarm.Plan(sea_states=states, weights=counts / counts.sum())
    study = wecfarm.Study(**_TEN_DEVICES)
    control = _Tabulated(1000 * published_table("power_mechanical_kw")[2])
    resolved = on_grid(study, wecfarm.Frequencies(step_hz=0.1, count=1), plan)
    response, _ = respond(resolved, plan, wecfarm.Services().hydro, control)  # type: ignore[arg-type]
    mean_w = float(plan.weights @ response.power_w)
    return [
        mean_w / 1e4,
        annual_energy_kwh(study.losses, mean_w) / 1e4,
        lcoe(study, mean_w, mean_w) or 0,
    ]


def run() -> None:
    if not FOLDER.exists():
        print("Skipped: the Reference Model Project's tables are not here.")
        return
    rows = zip(PUBLISHED.items(), figures(), strict=True)
    table(
        ["RM3", "Published", "wecfarm"],
        ([name, theirs, f"{ours:.3f}"] for (name, theirs), ours in rows),
    )
