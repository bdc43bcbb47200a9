"""Optimal control on coefficients from elsewhere. Start `wecfarm serve control`, give its address.

These are one cylinder's at one frequency; `wecfarm.read_hydro` gets them from a Capytaine file.
"""

import sys

from wecfarm import ControlClient, ControlRequest, HydroResult, SeaStates

cylinder = HydroResult(
    frequency_hz=[0.16],
    heading_deg=[0],
    positions_m=[[0, 0]],
    draft_m=[1],
    mass_kg=[12_881],
    stiffness_n_m=[126_358],
    added_mass_kg=[[[18_655]]],
    damping_n_s_m=[[[4806]]],
    excitation_n_m=[[[95_681]]],
)
request = ControlRequest(
    hydro=cylinder,
    sea_states=SeaStates(hs_m=[1], tp_s=[6.25], heading_deg=[0]),
    spectrum={"kind": "regular"},
    pto_inertia_kg_m2=[2],
    pto_stiffness_nm_per_rad=[0],
    force_limit_n=20_000,
)
with ControlClient(sys.argv[1]) as control:
    result = control.solve(request)
print(f"power {result.power_w[0]:.0f} W, {result.status[0]}")
