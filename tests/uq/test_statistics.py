import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from support.cases import PAPER_CLIMATE
from wecfarm import Climate, FitRequest, PlanRequest
from wecfarm_uq.chaos import basis, degrees

NORMAL = {"distribution": "truncated_normal", "mean": 20, "std": 1, "low": 0, "high": 40}
NORMALS = Climate(hs_m=NORMAL, tp_s=NORMAL, heading_deg=NORMAL)


def fit(uq, climate, function, **sampling):
    """Every fit, refining for as long as the service asks."""
    plan, fits = uq.plan(PlanRequest(climate=climate, sampling=sampling)), []
    while plan:
        values = function(plan.sea_states)
        fits.append(uq.fit(FitRequest(climate=climate, sampling=sampling, values=values)))
        if fits[-1].refined:
            assert fits[-1].refined.sea_states[: len(values)] == plan.sea_states
        plan = fits[-1].refined
    return fits


def noise(states):
    return np.array([seed % 1000 for seed in states.phase_seed], float)


def test_the_basis_is_orthonormal():
    nodes, weights = special.roots_hermitenorm(6)
    grid = np.stack(np.meshgrid(nodes, nodes, nodes), axis=-1).reshape(-1, 3)
    weight = np.einsum("i,j,k->ijk", *[weights / weights.sum()] * 3).ravel()
    values = basis(degrees(4, (4, 4, 4)), grid)
    assert values.T @ (weight[:, None] * values) == pytest.approx(np.eye(35), abs=1e-10)


@pytest.mark.parametrize(("method", "within"), [("quadrature", 0.01), ("sobol", 0.002)])
def test_mean_energy_flux_is_the_analytic_one(embedded, method, within):
    [result] = fit(embedded.uq, PAPER_CLIMATE, lambda s: s.hs_m**2 * s.tp_s, method=method)
    first, second = (12.888**n * special.gamma(1 + n / 3.918) for n in (1, 2))
    mean = 2 * 0.889**2 * first
    assert result.mean == pytest.approx(mean, rel=within)
    assert result.std == pytest.approx(np.sqrt(8 * 0.889**4 * second - mean**2), rel=4 * within)


@pytest.mark.parametrize("method", ["quadrature", "sobol"])
def test_quantiles_are_the_distribution_s(embedded, method):
    [result] = fit(embedded.uq, PAPER_CLIMATE, lambda s: s.hs_m**2, method=method)
    exact = stats.expon(scale=2 * 0.889**2).ppf(result.probabilities)
    assert result.quantiles == pytest.approx(exact, rel=0.03)
    assert result.r2 > 0.99


@pytest.mark.parametrize("method", ["quadrature", "paper", "sobol"])
def test_sobol_indices_of_a_polynomial(embedded, method):
    def polynomial(states):  # variances 4, 1 and 9
        a, b, c = states.hs_m - 20, states.tp_s - 20, states.heading_deg - 20
        return 100 + 2 * a + b + 3 * a * c

    [result] = fit(embedded.uq, NORMALS, polynomial, method=method)
    assert list(vars(result.first_order).values()) == pytest.approx([4 / 14, 1 / 14, 0], abs=1e-6)
    assert list(vars(result.total_order).values()) == pytest.approx([13 / 14, 1 / 14, 9 / 14])


@given(st.floats(-0.6, 0.6), st.floats(-0.4, 0.4), st.floats(-0.4, 0.4))
def test_nataf_keeps_the_marginals_and_the_correlations(embedded, a, b, c):
    correlation = np.array([[1, a, b], [a, 1, c], [b, c, 1]])
    climate = PAPER_CLIMATE.replace(correlation=correlation.tolist())
    states = embedded.uq.plan(PlanRequest(climate=climate, sampling={"method": "sobol"})).sea_states
    probabilities = [
        stats.rayleigh(scale=0.889).cdf(states.hs_m),
        stats.weibull_min(3.918, scale=12.888).cdf(states.tp_s),
        stats.truncnorm(-266.46 / 29.42, 93.54 / 29.42, 266.46, 29.42).cdf(states.heading_deg),
    ]
    assert max(stats.kstest(p, "uniform").statistic for p in probabilities) < 0.01
    assert np.corrcoef(special.ndtri(probabilities)) == pytest.approx(correlation, abs=0.01)


def test_the_paper_s_algorithm_adds_ten_and_falls_back_at_forty(embedded):
    fits = fit(embedded.uq, PAPER_CLIMATE, noise, method="paper")
    assert [len(f.refined.weights) for f in fits[:-1]] == [30, 40]
    assert fits[-1].mean == pytest.approx(noise(fits[-2].refined.sea_states).mean())


def test_quadrature_refines_only_when_allowed_and_needed(embedded):
    assert len(fit(embedded.uq, PAPER_CLIMATE, noise)) == 1
    assert len(fit(embedded.uq, PAPER_CLIMATE, lambda s: s.hs_m, max_sea_states=256)) == 1
    fits = fit(embedded.uq, PAPER_CLIMATE, noise, max_sea_states=256)
    assert [len(f.refined.weights) for f in fits[:-1]] == [128, 256]


def test_quadrature_is_exact_for_a_linear_response(embedded):
    [result] = fit(embedded.uq, NORMALS, lambda s: s.hs_m + 2 * s.tp_s - 5 * s.heading_deg)
    assert result.mean == pytest.approx(-40)


def test_a_constant_has_no_spread(embedded):
    [result] = fit(embedded.uq, PAPER_CLIMATE, lambda s: np.zeros(len(s)))
    assert (result.mean, result.std, result.r2, result.total_order.hs_m) == (0, 0, 1, 0)
