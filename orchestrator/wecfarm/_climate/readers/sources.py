"""A file as the tables in it, by what it holds rather than by what it is called."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from wecfarm._climate.options import ReadOptions
from wecfarm._climate.readers.delimited import NoTableError, text_table
from wecfarm._climate.readers.gridded import netcdf_table
from wecfarm._climate.table import Table
from wecfarm._io.files import decode_text, naming, read_bytes
from wecfarm._io.netcdf import is_netcdf, open_netcdf
from wecfarm_common.errors import InputError

MAX_FILE_BYTES = (
    256 * 2**20
)  # after unpacking; a NetCDF file on disk is read in part, and may be larger

_UNPACKERS = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "is an old Excel file; save it as .xlsx or CSV",
    b"GRIB": "is a GRIB file; download or convert it to NetCDF",
}
_TOO_LARGE = f"unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB; split it by year"
_DEEPEST = 3
_MOST_MEMBERS = 1000


def tables(path: Path, options: ReadOptions) -> Iterator[tuple[str, Table]]:
    """Each table with its name. One can be read only until the next is asked for."""
    with naming(path):
        if is_netcdf(read_bytes(path, 4, whole=False)):
            with open_netcdf(path) as dataset:
                yield str(path), netcdf_table(dataset, options)
        else:
            yield from _tables(str(path), read_bytes(path, MAX_FILE_BYTES), options, 0)


def _tables(
    name: str, content: bytes, options: ReadOptions, depth: int
) -> Iterator[tuple[str, Table]]:
    if depth > _DEEPEST:
        raise InputError("is packed too many times over")
    for signature, problem in _UNREADABLE.items():
        if content.startswith(signature):
            raise InputError(problem)
    if any(map(content.startswith, _UNPACKERS)):
        yield from _tables(name, _unpacked(content), options, depth + 1)
    elif content.startswith(b"PK\x03\x04"):
        yield from _archived(name, content, options, depth)
    elif is_netcdf(content):
        with open_netcdf(content) as dataset:
            yield name, netcdf_table(dataset, options)
    else:
        yield name, text_table(decode_text(content), options)


def _unpacked(content: bytes) -> bytes:
    unpack = next(how for signature, how in _UNPACKERS.items() if content.startswith(signature))
    try:
        with unpack(io.BytesIO(content)) as file:  # type: ignore[operator]
            content = file.read(MAX_FILE_BYTES + 1)
    except _DAMAGE as error:
        raise InputError(f"is damaged or cut short ({error})") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(_TOO_LARGE)
    return content


def _archived(
    name: str, content: bytes, options: ReadOptions, depth: int
) -> Iterator[tuple[str, Table]]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except _DAMAGE as error:
        raise InputError(f"is damaged or cut short ({error})") from None
    members = sorted(filter(_is_content, archive.infolist()), key=lambda member: member.filename)
    if (
        sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES
        or len(members) > _MOST_MEMBERS
    ):
        raise InputError(_TOO_LARGE)
    if "xl/workbook.xml" in archive.namelist():
        from wecfarm._climate.readers.worksheets import workbook_table

        yield name, workbook_table(content, options)
        return
    skipped: list[str] = []
    found = None
    for member in members:
        with naming(inner := f"{name}/{member.filename}"):
            try:
                for inner_name, found in _tables(
                    inner, _member(archive, member), options, depth + 1
                ):
                    found.notes += [f"Skipped {other}, which holds no waves." for other in skipped]
                    skipped.clear()
                    yield inner_name, found
            except NoTableError:
                skipped.append(member.filename)
    if found is None:
        raise NoTableError(
            f"holds no table of waves (it has {', '.join(skipped[:8]) or 'no files'})"
        )
    found.notes += [f"Skipped {other}, which holds no waves." for other in skipped]


def _is_content(member: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(member.filename)
    hidden = any(part.startswith((".", "__MACOSX")) for part in path.parts)
    return not (
        member.is_dir() or hidden or path.suffix.lower() in (".pdf", ".png", ".jpg", ".docx")
    )


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    try:
        return archive.read(member)
    except _DAMAGE as error:
        raise InputError(f"cannot be unpacked ({error})") from None
