import numpy as np
import pytest

from support.cases import error, hydro_request

FIVE_RADII_APART = [[0, 0], [10, 0], [5, 8.67]]


@pytest.mark.parametrize("depth", [None, 6.0, 40.0])
@pytest.mark.parametrize(("draft", "frequency"), [(1, 0.08), (0.2, 0.3), (4, 0.2), (0.4, 0.5)])
def test_interaction_meets_dense_on_one_mesh(embedded, depth, draft, frequency):
    request = hydro_request(
        positions_m=FIVE_RADII_APART,
        draft_m=draft,
        depth_m=depth,
        frequency_hz=[frequency],
        heading_deg=[0, 130],
        mesh={"sectors": 20, "rings": 8, "extrapolate": False},
    )
    fast, dense = (
        embedded.hydro.solve(request.replace(method=m)) for m in ("interaction", "dense")
    )
    for name in ("added_mass_kg", "damping_n_s_m", "excitation_n_m"):
        assert error(getattr(fast, name), getattr(dense, name)) < 1e-3
    coupling = ~np.eye(3, dtype=bool)
    assert error(fast.added_mass_kg[0][coupling], dense.added_mass_kg[0][coupling]) < 3e-3
