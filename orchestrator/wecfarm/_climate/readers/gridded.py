"""NetCDF files as tables: a row for each time, at each place that is left after choosing."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from wecfarm._climate.options import ReadOptions, question
from wecfarm._climate.places import nearest
from wecfarm._climate.readers.delimited import NoTableError, is_called
from wecfarm._climate.table import Cells, Column, Table
from wecfarm._climate.vocabulary import sense
from wecfarm_common.contracts.sizes import MAX_RECORDS

if TYPE_CHECKING:
    import xarray as xr

_TIMES_PROBED = 12  # to tell sea from land


def netcdf_table(dataset: "xr.Dataset", options: ReadOptions) -> Table:
    height = _height(dataset, options)
    axes, notes = dataset[height].dims, []
    dataset = dataset.drop_vars(
        [name for name, v in dataset.variables.items() if set(v.dims) - set(axes)]
    )
    if isinstance(options.point, tuple) and (place := _place(dataset, height, options.point)):
        dataset = dataset.isel(place)
    shape = dataset[height].sizes
    if dataset[height].size > MAX_RECORDS:
        fact = f"holds {dataset[height].size:,} sea states and the limit is {MAX_RECORDS:,}"
        raise question(fact, "point", "LAT,LON")
    names = list(map(str, dataset.variables))
    if pooled := _pooled_axes(dataset, height):
        notes.append(f"All values along {', '.join(pooled)} are pooled.")

    def read(wanted: Sequence[int]) -> list[Cells]:
        variables = (_decoded(dataset.variables[names[index]]) for index in wanted)
        return [variable.set_dims(shape).transpose(*shape).values.ravel() for variable in variables]

    return Table([_column(name, dataset.variables[name]) for name in names], read, notes=notes)


def _column(name: Any, variable: "xr.Variable") -> Column:
    meaning = (str(variable.attrs.get(key, "")) for key in ("standard_name", "long_name"))
    return Column(str(name), str(variable.attrs.get("units", "")), tuple(meaning))


def _with_role(dataset: "xr.Dataset", role: str) -> list[str]:
    senses = {str(name): sense(_column(name, v)) for name, v in dataset.variables.items()}
    ranks = {name: found.rank for name, found in senses.items() if found and found.role == role}
    return sorted(ranks, key=ranks.__getitem__)


def _height(dataset: "xr.Dataset", options: ReadOptions) -> str:
    names = list(map(str, dataset.data_vars))
    wanted = options.hs_column
    found = (
        [name for name in names if is_called(name, wanted)] if wanted else _with_role(dataset, "hs")
    )
    if not found:
        fact = f"has no wave height among its variables ({', '.join(names[:20])})"
        raise NoTableError(question(fact, "hs_column", "NAME").problem)
    return found[0]


def _time_axes(dataset: "xr.Dataset") -> set[Any]:
    return {axis for name in _with_role(dataset, "time") for axis in dataset[name].dims}


def _pooled_axes(dataset: "xr.Dataset", height: str) -> list[str]:
    placed = [
        name for role in ("latitude", "longitude", "station") for name in _with_role(dataset, role)
    ]
    known = _time_axes(dataset) | {axis for name in placed for axis in dataset[name].dims}
    others = [
        axis for axis, size in dataset[height].sizes.items() if size > 1 and axis not in known
    ]
    return list(map(str, others)) if dataset[height].ndim > 1 else []


def _place(dataset: "xr.Dataset", height: str, point: tuple[float, ...]) -> dict[Any, int]:
    """The index of the nearest cell that has waves, so that only that one is read."""
    names = [name for role in ("latitude", "longitude") for name in _with_role(dataset, role)[:1]]
    axes = {axis: size for name in names for axis, size in dataset[name].sizes.items()}
    if len(names) < 2 or not axes or axes.keys() & _time_axes(dataset):
        return {}
    others = {axis: size for axis, size in dataset[height].sizes.items() if axis not in axes}
    probes = {
        axis: np.unique(np.linspace(0, size - 1, _TIMES_PROBED, dtype=int))
        for axis, size in others.items()
    }
    wet = (dataset[height].isel(probes) > 0).any(list(others)).transpose(*axes).values
    latitude, longitude = (
        dataset.variables[n].set_dims(axes).transpose(*axes).values[wet] for n in names
    )
    if not wet.any():
        return {}
    return dict(
        zip(axes, np.argwhere(wet)[nearest(latitude, longitude, point)].tolist(), strict=True)
    )


def _decoded(variable: "xr.Variable") -> "xr.Variable":
    """Times become ISO text, in any calendar, and names become text."""
    import netCDF4

    values, units = variable.values, str(variable.attrs.get("units", ""))
    if " since " in units:
        calendar = variable.attrs.get("calendar", "standard")
        try:
            times = netCDF4.num2date(np.nan_to_num(values), units, calendar)
        except (ValueError, OverflowError):
            return variable.copy(data=np.full(values.shape, "", object))
        return variable.copy(data=np.asarray(times).astype(str).astype(object))
    if values.dtype.kind in "SUO":
        return variable.copy(data=np.asarray(np.char.strip(values.astype(str)), object))
    return variable
