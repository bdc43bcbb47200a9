import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wecfarm_common.contracts.waves import Spectrum, spectral_density, wavenumber


@given(st.floats(1e-3, 3), st.floats(0.1, 5000))
def test_the_wavenumber_solves_the_dispersion_relation(frequency, depth):
    k = wavenumber(np.array([frequency]), depth)
    assert 9.81 * k * np.tanh(k * depth) == pytest.approx((2 * np.pi * frequency) ** 2, rel=1e-12)


@given(st.floats(3, 20), st.none() | st.floats(1, 10))
def test_a_spectrum_has_its_height_and_peaks_at_its_period(period, gamma):
    spectrum = Spectrum(kind="jonswap", gamma=gamma) if gamma else Spectrum()
    frequency = np.geomspace(0.3, 40, 8000) / period
    density = spectral_density(spectrum, frequency, np.array([period]))[0]
    assert 4 * np.sqrt(np.trapezoid(density, frequency)) == pytest.approx(1, rel=1e-4)
    assert 1 / frequency[density.argmax()] == pytest.approx(period, rel=1e-3)
