"""Opening users' NetCDF files."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from wecfarm._io.netcdf_header import check_classic_header
from wecfarm_common.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_BAD_HEADER = (ValueError, TypeError, LookupError, AttributeError, OverflowError, MemoryError)


def is_netcdf(head: bytes) -> bool:
    return head.startswith(_SIGNATURES)


@contextmanager
def open_netcdf(source: Path | bytes) -> Iterator["xr.Dataset"]:
    """The dataset, unread. Faults found while reading it are reported too."""
    import netCDF4
    import xarray as xr

    with netcdf_faults(*_BAD_HEADER):
        if isinstance(source, Path):
            with source.open("rb") as file:
                if not is_netcdf(file.read(4)):
                    raise InputError("is not a NetCDF file")
                check_classic_header(file)
            # An absolute path, because the library would fetch a name that looks like a URL.
            opened = netCDF4.Dataset(source.resolve())
        else:
            check_classic_header(io.BytesIO(source))
            opened = netCDF4.Dataset("memory", memory=source)
        if opened.data_model.startswith("NETCDF3"):  # the library reads a missing end as zeros
            needed = sum(v.size * v.dtype.itemsize for v in opened.variables.values())
            if needed > (source.stat().st_size if isinstance(source, Path) else len(source)):
                opened.close()
                raise InputError("is cut short. Download it again.")
        try:
            store = xr.backends.NetCDF4DataStore(opened)
            # Naming the engine saves importing every library that offers xarray another.
            engine = xr.backends.StoreBackendEntrypoint
            dataset = xr.open_dataset(
                store, engine=engine, decode_times=False, decode_timedelta=False
            )
        except BaseException:
            opened.close()
            raise
    with netcdf_faults(), dataset:
        yield dataset


@contextmanager
def netcdf_faults(*others: type[Exception]) -> Iterator[None]:
    """Report the library's failures to read a file, and any `others`, as `InputError`."""
    faults: tuple[type[Exception], ...] = (OSError, RuntimeError, *others)
    try:
        yield
    except InputError:
        raise
    except faults as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read as NetCDF ({reason})") from None
