"""Added mass and excitation of two hulls. Start `wecfarm serve hydro`, then give its address."""

import sys

from wecfarm import HydroClient, HydroRequest

request = HydroRequest(
    radius_m=2, draft_m=1, positions_m=[[0, 0], [10, 0]], frequency_hz=[0.16], heading_deg=[0]
)
with HydroClient(sys.argv[1]) as hydro:
    result = hydro.solve(request)
print(f"added mass {result.added_mass_kg[0, 0, 0]:.0f} kg")
print(f"excitation {abs(result.excitation_n_m[0, 0, 0]):.0f} N/m")
