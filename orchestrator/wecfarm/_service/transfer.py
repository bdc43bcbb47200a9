"""A run's folder as a stream of pieces, and back."""

import filecmp
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import grpc

from wecfarm._search.store import STORE_NAME
from wecfarm_api.v1.orchestrator_pb2 import FetchRunResponse as Piece
from wecfarm_common.errors import ServiceError, StorageError
from wecfarm_common.rpc.status import StatusError

MAX_RUN_BYTES = 4 * 2**30
MAX_RUN_FILES = 10_000
_PIECE_BYTES = 2**20  # well within the 4 MB that a gRPC client takes by default
_TOO_LARGE = (
    f"the run is over the limit of {MAX_RUN_BYTES >> 30} GiB in {MAX_RUN_FILES:,} files; "
    "copy its folder from the orchestrator's volume"
)


def pieces(folder: Path) -> Iterator[Piece]:
    """Every file has at least one. Links and hidden files, such as the lock, are left out."""
    files = list(_files(folder))
    if len(files) > MAX_RUN_FILES or sum(path.stat().st_size for path in files) > MAX_RUN_BYTES:
        raise StatusError(grpc.StatusCode.FAILED_PRECONDITION, _TOO_LARGE)
    for path in files:
        name = path.relative_to(folder).as_posix()
        with path.open("rb") as file:
            yield Piece(path=name, content=file.read(_PIECE_BYTES))
            while content := file.read(_PIECE_BYTES):
                yield Piece(path=name, content=content)


def save(received: Iterable[Piece], folder: Path) -> None:
    """Nothing in `folder` changes until all has arrived, or if a file there would be replaced."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".fetching-", dir=folder) as scratch:
            _move(_write(received, Path(scratch).resolve()), folder)
    except OSError as error:
        raise StorageError(f"cannot write to {folder} ({error.strerror or error})") from None


def _files(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if not (path.name.startswith(".") or path.is_symlink()):
            yield from _files(path) if path.is_dir() else [path]


def _write(received: Iterable[Piece], scratch: Path) -> dict[str, Path]:
    written: dict[str, Path] = {}
    size_bytes = 0
    for piece in received:
        if piece.path not in written:
            written[piece.path] = _inside(scratch, piece.path)
        size_bytes += len(piece.content)
        if size_bytes > MAX_RUN_BYTES or len(written) > MAX_RUN_FILES:
            raise ServiceError(_TOO_LARGE)
        written[piece.path].parent.mkdir(parents=True, exist_ok=True)
        with written[piece.path].open("ab") as file:
            file.write(piece.content)
    return written


def _inside(folder: Path, name: str) -> Path:
    is_plain = "\0" not in name and all(part[:1] not in ("", ".") for part in name.split("/"))
    if not (is_plain and (folder / name).resolve().is_relative_to(folder)):
        raise ServiceError(f"the orchestrator sent {name[:100]!r}, which is not a file of a run")
    return folder / name


def _move(written: dict[str, Path], folder: Path) -> None:
    for name, path in written.items():
        if (folder / name).exists() and not filecmp.cmp(path, folder / name, shallow=False):
            raise StorageError(f"{folder / name} would be overwritten; choose another folder")
    for name in sorted(written, key=lambda name: name != STORE_NAME):  # it can rebuild the rest
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        written[name].replace(folder / name)
