"""How spacing changes the power of a row of devices that faces the waves."""

from pathlib import Path

import wecfarm

study = wecfarm.load_study(Path(__file__).with_name("01_one_sea_state.yaml"))

with wecfarm.Services() as services:
    for spacing_m in (10, 20, 40, 80):
        row = study.farm.replace(positions_m=[[0, n * spacing_m] for n in range(3)])
        result = wecfarm.evaluate(study.replace(farm=row), services=services)
        print(f"{spacing_m:3} m apart: {result.mean_power_w:,.0f} W, q = {result.q_factor:.4f}")
