"""What each discipline promises, checked on its embedded form and on its gRPC client."""

import numpy as np
import pytest

from support.cases import HARMONICS_HZ, PAPER_CLIMATE, control_request, hydro_request
from wecfarm import (
    ClimateFitRequest,
    FitRequest,
    InputError,
    PlanRequest,
    SeaStates,
    WaveFieldRequest,
)


@pytest.fixture(params=["embedded", "remote"])
def services(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def array(embedded):
    return embedded.hydro.solve(hydro_request(frequency_hz=HARMONICS_HZ, heading_deg=[0, 40]))


def test_hydro_answers_for_every_frequency_heading_and_device(services, embedded):
    request = hydro_request(frequency_hz=[0.2, 0.1], heading_deg=[0, 90, -30, 0], depth_m=25)
    result = services.hydro.solve(request)
    assert (result.added_mass_kg.shape, result.excitation_n_m.shape) == ((2, 3, 3), (2, 4, 3))
    assert np.array_equal(result.damping_n_s_m, result.damping_n_s_m.mT)
    assert np.linalg.eigvalsh(result.damping_n_s_m).min() > -1e-9
    assert result == services.hydro.solve(request) == embedded.hydro.solve(request)


def test_hydro_names_a_frequency_that_it_cannot_solve(services):
    with pytest.raises(InputError, match=r"^frequency_hz\[1\]: 40 Hz gives k r") as raised:
        services.hydro.solve(hydro_request(frequency_hz=[0.1, 40]))
    assert raised.value.path == ("frequency_hz", 1)


def test_control_answers_for_every_sea_state(services, embedded, array):
    request = control_request(
        array,
        sea_states=SeaStates(hs_m=[0.1, 3, 60], tp_s=[8, 8, 8], heading_deg=[0, 40, 0]),
        spectrum={"kind": "jonswap", "gamma": 2},
        force_limit_n=5e4,
        relative_motion_limit_drafts=0.6,
        trajectories=True,
    )
    result = services.control.solve(request)
    assert result.status == ("unconstrained", "constrained", "infeasible")
    assert result.trajectories.heave_m.shape == (3, 3, 88)
    assert result == embedded.control.solve(request)
    assert services.control.solve(request.replace(trajectories=False)).trajectories is None


def test_control_names_a_heading_that_hydro_did_not_solve(services, array):
    states = SeaStates(hs_m=[1], tp_s=[8], heading_deg=[20])
    with pytest.raises(InputError, match=r"^sea_states.heading_deg\[0\]: 20 is not among"):
        services.control.solve(control_request(array, sea_states=states))


@pytest.mark.parametrize("method", ["quadrature", "paper", "sobol"])
def test_uq_plans_and_fits(services, embedded, method):
    climate = PAPER_CLIMATE.replace(correlation=[[1, 0.3, 0], [0.3, 1, 0], [0, 0, 1]])
    request = PlanRequest(climate=climate, sampling={"method": method, "seed": 2**62})
    plan = services.uq.plan(request)
    assert plan.weights.sum() == pytest.approx(1)
    assert plan == embedded.uq.plan(request)
    fitting = FitRequest(**vars(request), values=np.sin(50 * plan.sea_states.hs_m))
    assert services.uq.fit(fitting) == embedded.uq.fit(fitting)


def test_uq_refuses_values_that_match_no_plan(services):
    with pytest.raises(InputError, match=r"^values: .* 64 sea states, not 3"):
        services.uq.fit(FitRequest(climate=PAPER_CLIMATE, values=[1, 2, 3]))


def test_hydro_gives_a_wave_field_for_any_hull(services, embedded):
    array = hydro_request(profile=[[0.5, -1], [1, -0.5], [1, 0]], heading_deg=[0, 90])
    request = WaveFieldRequest(
        array=array, x_m=[-9, 0, 20], y_m=[0, 30], heave_m=np.ones((1, 2, 3))
    )
    field = services.hydro.wave_field(request)
    assert field.total_m.shape == (1, 2, 2, 3)
    assert field.water.tolist() == [[1, 0, 1], [1, 1, 1]]
    assert field == embedded.hydro.wave_field(request)
    assert not services.hydro.wave_field(request.replace(heave_m=None)).radiated_m.any()


def test_uq_fits_a_climate_to_samples(services, embedded):
    rng = np.random.default_rng(1)
    request = ClimateFitRequest(
        hs_m=rng.lognormal(0.6, 0.4, 3000),
        tp_s=12 * rng.weibull(4, 3000),
        heading_deg=rng.normal(0, 30, 3000),
        weights=np.ones(3000),
    )
    assert services.uq.fit_climate(request) == embedded.uq.fit_climate(request)
    assert services.uq.fit_climate(request).climate.hs_m.median == pytest.approx(1.82, rel=0.03)
