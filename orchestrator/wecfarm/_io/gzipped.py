"""Files that may be gzipped."""

import gzip
import io
import zlib
from pathlib import Path

from wecfarm._io.files import read_bytes
from wecfarm_common.errors import InputError


def read_unpacked(path: Path, limit_bytes: int) -> bytes:
    content = read_bytes(path, limit_bytes)
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        with gzip.open(io.BytesIO(content)) as file:
            content = file.read(limit_bytes + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError("is a damaged gzip file") from None
    if len(content) > limit_bytes:
        raise InputError(f"unpacks to more than the limit of {limit_bytes >> 20} MiB")
    return content
