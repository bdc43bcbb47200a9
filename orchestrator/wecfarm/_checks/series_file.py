"""A simulation's time series as a table, with the unit in each column's name."""

from pathlib import Path

import numpy as np

from wecfarm._io.csv_files import write_csv
from wecfarm._numbers import turning_strokes
from wecfarm_common.contracts.device import Device
from wecfarm_common.contracts.simulation import TimeSeries
from wecfarm_common.values import Reals

_DIGITS = 7  # of a column's largest value


def write_series(path: Path, series: TimeSeries, device: Device) -> None:
    columns = {"time_s": series.time_s, "farm_power_w": series.power_w.sum(axis=1)}
    for index in range(series.power_w.shape[1]):
        own = _of_one_device(series, device, index)
        columns |= {f"device_{index + 1}_{name}": values for name, values in own.items()}
    table = np.column_stack([_rounded(values) for values in columns.values()])
    write_csv(path, list(columns), table.tolist())


def _of_one_device(series: TimeSeries, device: Device, index: int) -> dict[str, Reals]:
    columns = {"wave_elevation_m": series.elevation_m[:, index]}
    for (name, mode), values in zip(device.modes.items(), series.motion[:, index].T, strict=True):
        columns[f"{name}_{'rad' if mode.is_rotation else 'm'}"] = values
    if series.stroke is not None and series.force is not None:
        for number, turns in enumerate(turning_strokes(device)):
            stroke, force = ("stroke_rad", "torque_nm") if turns else ("stroke_m", "force_n")
            columns[f"pto_{number + 1}_{stroke}"] = series.stroke[:, index, number]
            columns[f"pto_{number + 1}_{force}"] = series.force[:, index, number]
    return columns | {"power_w": series.power_w[:, index]}


def _rounded(values: Reals) -> Reals:
    whole_digits = int(np.ceil(np.log10(max(np.abs(values).max(), 1e-12))))
    return np.round(values, _DIGITS - whole_digits) + 0.0
