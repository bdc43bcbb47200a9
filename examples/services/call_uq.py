"""Statistics of your own model over a climate. Start `wecfarm serve uq`, then give its address."""

import sys

from wecfarm import Climate, FitRequest, PlanRequest, UqClient

climate = Climate(
    hs_m={"distribution": "rayleigh", "scale": 1.5},
    tp_s={"distribution": "weibull", "shape": 3.9, "scale": 12.9},
    heading_deg={"distribution": "uniform", "low": -40, "high": 20},
)
with UqClient(sys.argv[1]) as uq:
    states = uq.plan(PlanRequest(climate=climate)).sea_states
    energy_flux_kw_m = 0.49 * states.hs_m**2 * 0.857 * states.tp_s
    fit = uq.fit(FitRequest(climate=climate, values=energy_flux_kw_m))
print(f"mean {fit.mean:.1f} kW/m, {fit.total_order.hs_m:.0%} of its variance from wave height")
