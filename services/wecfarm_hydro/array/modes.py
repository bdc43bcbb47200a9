"""The former names of `partial_waves`."""

from wecfarm_hydro.array.partial_waves import PartialWaves as Modes
from wecfarm_hydro.array.partial_waves import partial_waves as water_modes
from wecfarm_hydro.array.partial_waves import wave_shapes as mode_shapes

__all__ = ["Modes", "mode_shapes", "water_modes"]
