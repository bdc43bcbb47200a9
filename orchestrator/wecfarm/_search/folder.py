"""A run's folder, held by one process at a time."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from filelock import FileLock, Timeout

from wecfarm._search.store import STORE_NAME, RunStore
from wecfarm_common.errors import StorageError

RESULT_NAME = "result.json"
BEST_NAME = "best.yaml"
REPORT_NAME = "report.html"
LAYOUT_NAME = "layout.geojson"


_LIBRARIES = ("wecfarm", "capytaine", "chaospy", "cma", "daqp", "numpy", "scipy")


def versions() -> dict[str, str]:
    """Of those that are installed here. An orchestrator's image has no solvers."""
    found = {}
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found


@contextmanager
def open_run(folder: Path) -> Iterator[RunStore]:
    foreign = [name for name in (RESULT_NAME, BEST_NAME, REPORT_NAME) if (folder / name).exists()]
    if foreign and not (folder / STORE_NAME).exists():
        raise StorageError(f"{folder / foreign[0]} would be overwritten; choose another folder")
    with held(folder), closing(RunStore(folder)) as store:
        yield store


@contextmanager
def held(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".lock", timeout=1):
            yield
    except Timeout:
        raise StorageError(f"another wecfarm is running in {folder}") from None
    except OSError as error:
        raise StorageError(f"cannot write to {folder} ({error.strerror or error})") from None
