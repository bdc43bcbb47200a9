"""Whole devices beside WEC-Sim's own run of the RM3, and beside Sandia's tank tests."""

from importlib import import_module

import numpy as np
import pytest

from support.cases import ROOT
from support.devices import needs_references
from wecfarm import evaluate

# What WEC-Sim's coefficients (NREL and Sandia, Apache-2.0) give with the bodies coupled.
COUPLED_W = 285.9e3


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return lambda name: import_module(f"benchmarks.{name}")


def test_our_rm3_gives_the_power_of_wecsim_s_coefficients(benchmark, embedded):
    ours = evaluate(benchmark("rm3").wecsim_study(), services=embedded)
    assert ours.mean_power_w == pytest.approx(COUPLED_W, rel=0.01)


@needs_references
def test_those_coefficients_give_wecsim_s_run_when_the_bodies_are_uncoupled(benchmark):
    rm3 = benchmark("rm3")
    run, uncoupled = rm3.wecsim_heave_m(), rm3.wamit_heave_m(coupled=False)
    assert np.abs(uncoupled) == pytest.approx(np.abs(run), rel=0.015)
    assert rm3.damper_power_w(uncoupled) == pytest.approx(rm3.damper_power_w(run), rel=0.015)
    assert rm3.damper_power_w(rm3.wamit_heave_m(coupled=True)) == pytest.approx(COUPLED_W, rel=1e-3)


def test_the_wavebot_has_the_impedance_that_was_identified_in_a_tank(benchmark):
    references = benchmark("references")
    _, resistance, reactance, excitation = map(np.array, references.WAVEBOT.values())
    damping, our_reactance, our_excitation = references.wavebot()
    assert our_reactance == pytest.approx(reactance, abs=0.02 * np.abs(reactance).max())
    assert our_excitation == pytest.approx(excitation, abs=0.08 * excitation.max())
    # The tank's device also has friction, so it resists more, by about the same at each frequency.
    assert resistance - damping == pytest.approx(1000, rel=0.35)
