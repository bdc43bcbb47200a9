"""Opening users' NetCDF files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from wecfarm_common.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def is_netcdf(head: bytes) -> bool:
    return head.startswith(_SIGNATURES)


@contextmanager
def open_netcdf(source: Path | bytes) -> Iterator["xr.Dataset"]:
    """The dataset, unread. Faults found while reading it are reported too."""
    import netCDF4
    import xarray as xr

    try:
        if isinstance(source, Path):
            with source.open("rb") as file:
                if not is_netcdf(file.read(4)):
                    raise InputError("is not a NetCDF file")
            # An absolute path, because the library would fetch a name that looks like a URL.
            opened = netCDF4.Dataset(source.resolve())
        else:
            opened = netCDF4.Dataset("memory", memory=source)
        if opened.data_model.startswith("NETCDF3"):  # the library reads a missing end as zeros
            needed = sum(v.size * v.dtype.itemsize for v in opened.variables.values())
            if needed > (source.stat().st_size if isinstance(source, Path) else len(source)):
                opened.close()
                raise InputError("is cut short; download it again")
        store = xr.backends.NetCDF4DataStore(opened)
        with xr.open_dataset(store, decode_times=False, decode_timedelta=False) as dataset:
            yield dataset
    except (OSError, RuntimeError) as error:
        raise InputError(f"cannot be read ({getattr(error, 'strerror', None) or error})") from None
