"""The most power that each volume can give: one search for power under each of several caps."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from wecfarm._display import Summarised, Summary
from wecfarm._io.csv_files import write_csv
from wecfarm._io.files import write_text
from wecfarm._numbers import figure
from wecfarm._search.run import Progress, numbered_searches, search
from wecfarm._search.space.design import volume_m3
from wecfarm._search.space.variables import DesignSpace
from wecfarm._study.farm import Farm
from wecfarm._study.file import StudyOrPath, as_study
from wecfarm._study.model import Study
from wecfarm._wiring import Services, provided
from wecfarm_common.errors import InputError
from wecfarm_common.geometry.statics import extent
from wecfarm_common.runtime.progress import task
from wecfarm_common.values import Value, optional

_FIRST_CAP = 2  # smallest volumes, so that the first search has some room


class FrontPoint(Value):
    """A farm is `dominated` if another gives at least its power from no more volume."""

    max_volume_m3: float
    volume_m3: float
    mean_power_w: float
    dominated: bool
    farm: Farm
    warnings: tuple[str, ...]
    force_n: float | None = optional()


class Front(Summarised, Value):
    version: int = 1
    points: tuple[FrontPoint, ...]

    def _summary(self) -> Summary:
        rows = [["volume, m3", "power, W", "radius, m", "draft, m", ""]]
        volumes: dict[str, list[str]] = {}
        for point in self.points:
            size = extent(point.farm.built)
            numbers = point.volume_m3, point.mean_power_w, size.radius_m, size.draft_m
            rows.append([*map(figure, numbers), "dominated" * point.dominated])
            for warning in point.warnings:
                volumes.setdefault(warning, []).append(figure(point.volume_m3))
        return Summary([rows], [f"At {'; '.join(at)} m3: {text}" for text, at in volumes.items()])


def trace_front(
    study: StudyOrPath,
    out: str | os.PathLike[str],
    *,
    points: int = 6,
    services: Services | None = None,
    workers: int | None = None,
    on_progress: Callable[[Progress], object] | None = None,
) -> Front:
    """Expected power against volume, in folders under `out`. It resumes like `optimize`.

    The study's own objective, risk measure and power floor are set aside.
    """
    study = as_study(study, services)
    if points < 2:
        raise InputError(f"should be at least 2, not {points}", "points")
    study = study.replace(
        search=study.search.replace(objective="power", risk={}),
        limits=study.limits.replace(min_farm_power_w=None),
    )
    caps, found = _caps(study, points), []
    with provided(services) as services:
        for cap, name in numbered_searches({cap: f"up to {figure(cap)} m3" for cap in caps}):
            capped = study.updated({"limits": {"max_volume_m3": cap}})
            folder = Path(out) / f"volume-{cap:g}"
            with task(name):
                found.append(search(capped, folder, services, workers, on_progress))
    pairs = [(optimum.farm.volume_m3, optimum.evaluation.mean_power_w) for optimum in found]
    front = Front(
        points=[
            FrontPoint(
                max_volume_m3=cap,
                volume_m3=volume,
                mean_power_w=power,
                dominated=any(
                    v <= volume and p >= power and (v, p) != (volume, power) for v, p in pairs
                ),
                farm=optimum.farm,
                warnings=optimum.evaluation.warnings,
                force_n=optimum.force_n,
            )
            for cap, (volume, power), optimum in zip(caps, pairs, found, strict=True)
        ]
    )
    _write(front, Path(out))
    return front


def _caps(study: Study, points: int) -> list[float]:
    space = DesignSpace(study)
    space.check()
    hulls = (space.design(np.full(len(space), end)) for end in (0.0, 1.0))
    smallest, largest = (volume_m3(study, hull.radius_m, hull.draft_m) for hull in hulls)
    if largest < 1.1 * smallest:
        raise InputError(
            "leave the device's size no room to vary, so there is no front; give a range in "
            + ("scale" if study.farm.device else "radius_m"),
            "bounds",
        )
    first = min(_FIRST_CAP * smallest, np.sqrt(smallest * largest))
    return list(dict.fromkeys(float(f"{cap:.3g}") for cap in np.geomspace(first, largest, points)))


def _write(front: Front, folder: Path) -> None:
    from wecfarm._plots.front import front_figure
    from wecfarm._plots.style import save

    write_text(folder / "front.json", front.model_dump_json(indent=2) + "\n")
    head = ["max_volume_m3", "volume_m3", "mean_power_w", "dominated", "radius_m", "draft_m"]
    head += ["force_n"] if front.points[0].force_n else []
    rows = [
        [(vars(extent(point.farm.built)) | vars(point))[name] for name in head]
        for point in front.points
    ]
    write_csv(folder / "front.csv", head, rows)
    save(front_figure(*np.array(rows)[:, 1:4].T), folder / "front.svg")
