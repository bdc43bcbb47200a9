"""Sea states as sets of waves: one realisation, or every heading with its share of the spectrum."""

from dataclasses import dataclass

import numpy as np

from wecfarm_common.values import Complexes, Indices, Reals
from wecfarm_control.forcing import Forcing
from wecfarm_control.incident import Incident
from wecfarm_control.plant import Plant
from wecfarm_control.spectra import Seas


@dataclass(frozen=True)
class Waves:
    """What each wave does, [state, harmonic, wave, part]: its elevation at waterlines, its force
    on modes, and its velocity at patches.

    The rest are [state, harmonic, wave]. A wave has `amplitude_m` at the origin, comes from the
    hydro's heading at `heading_rows`, and counts `weight` times in a mean square.
    """

    elevation: Complexes
    force: Complexes
    water: Complexes
    amplitude_m: Complexes
    heading_rows: Indices
    weight: Reals

    @classmethod
    def realised(cls, forcing: Forcing) -> "Waves":
        effects = forcing.elevation_m, forcing.force_n, forcing.water_velocity_m_s
        elevation, force, water = (effect[:, :, None] for effect in effects)
        amplitude, rows = forcing.amplitude_m[..., None], forcing.heading_rows[..., None]
        return cls(elevation, force, water, amplitude, rows, np.ones(amplitude.shape))

    @classmethod
    def spread(cls, plant: Plant, seas: Seas) -> "Waves":
        """Unit waves from every heading, which all sea states share. Their phases are independent,
        so their mean squares add."""
        hydro = plant.hydro
        incident = Incident.on(plant, hydro.heading_deg)
        rows = np.tile(np.arange(len(hydro.heading_deg)), (1, len(hydro.frequency_hz), 1))
        return cls(
            elevation=incident.elevation()[None],
            force=hydro.excitation_n_m.conj()[None],
            water=incident.water_velocity()[None],
            amplitude_m=np.ones(rows.shape),
            heading_rows=rows,
            weight=2 * seas.variance()[..., None] * seas.shares(),
        )

    @classmethod
    def unit(cls, plant: Plant, heading_deg: Reals) -> "Waves":
        """A unit wave at each frequency, from the solved heading nearest to each of these."""
        hydro = plant.hydro
        nearest = np.cos(np.radians(hydro.heading_deg - heading_deg[:, None])).argmax(axis=1)
        incident = Incident.on(plant, hydro.heading_deg[nearest])
        effects = incident.elevation(), hydro.excitation_n_m[:, nearest].conj()
        elevation, force, water = (e.swapaxes(0, 1) for e in (*effects, incident.water_velocity()))
        ones = np.ones(force.shape[:2])
        return cls.realised(
            Forcing(elevation, force, water, ones, nearest[:, None] * ones.astype(int))
        )

    def __len__(self) -> int:
        return len(self.weight)

    def mean(self, left: Complexes, right: Complexes) -> Reals:
        """The mean over time [state, part] of the product of two responses to these waves."""
        product = left.real * right.real + left.imag * right.imag
        by_wave = product.reshape(len(product), self.weight[0].size, product.shape[-1])
        return (self.weight.reshape(len(self), 1, -1) @ by_wave)[:, 0] / 2

    def mean_square(self, response: Complexes) -> Reals:
        return self.mean(response, response)
