"""A six-device design whose motion limit is active, beside the same design with it off."""

from collections import Counter
from statistics import median

import wecfarm
from benchmarks.design import new_designs, score
from benchmarks.tools import alone, duration, example, table

_MOTION_DRAFTS = 0.05  # so tight that most seas reach it, whatever the design


def run() -> None:
    head = ["Harmonics", "Limit off", "Limit on, median", "Slowest", "Sea states at the limit"]
    table(head, (alone(_row, count)[0] for count in (10, 25)))


def _row(count: int) -> list[object]:
    services, statuses = wecfarm.Services(), Counter[str]()
    study = example("paper").replace(frequencies={"step_hz": 0.4 / count, "count": count})
    off, on = [], []
    for design in new_designs(study, services):
        off.append(score(design, services)[0]["whole"])
        seconds, ended = score(
            design.replace(limits={"relative_motion_drafts": _MOTION_DRAFTS}), services
        )
        on.append(seconds["whole"])
        statuses += ended
    share = f"{1 - statuses['unconstrained'] / statuses.total():.0%}"
    return [count, duration(median(off)), duration(median(on)), duration(max(on)), share]
