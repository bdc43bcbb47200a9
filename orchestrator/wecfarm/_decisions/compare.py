"""Robust, deterministic and sequential design at equal budgets, judged on the same fresh seas."""

import os
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Literal, get_args

import numpy as np
from pydantic import PrivateAttr
from scipy.special import stdtrit

from wecfarm._display import Summarised, Summary
from wecfarm._evaluation.chain import TypicalSea, propagate, reference_plan
from wecfarm._evaluation.objectives import objective
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm._io.csv_files import write_csv
from wecfarm._io.files import write_text
from wecfarm._numbers import figure, objective_unit
from wecfarm._search.final_check import final_study
from wecfarm._search.optimum import Optimum
from wecfarm._search.run import Progress, numbered_searches, search
from wecfarm._search.space.design import Design
from wecfarm._search.space.one_device import copied, copies, one_device
from wecfarm._search.space.variables import DesignSpace
from wecfarm._search.store import STORE_NAME, RunStore
from wecfarm._study.drivetrains import searched_force
from wecfarm._study.farm import Farm
from wecfarm._study.file import StudyOrPath, as_study
from wecfarm._study.layout import open_layout
from wecfarm._study.model import Frequencies, Study, region, spacing_radii
from wecfarm._study.site import with_sea_state
from wecfarm._wiring import Services, provided
from wecfarm_common.contracts.drivetrain import Controller
from wecfarm_common.errors import InputError
from wecfarm_common.runtime.progress import counted, task
from wecfarm_common.values import Reals, Value, optional

Approach = Literal["robust", "deterministic", "sequential"]

_BATCHES = 8  # independent scramblings of the Sobol points, whose spread is the sampling error
_STATES_IN_A_BATCH = 256
_ONE_SEED = (
    "One seed gives no verdict: a search's result varies from seed to seed, often by more than "
    "these differences. Use --seeds 3 or more."
)


class Interval(Value):
    """A mean difference and its 95% confidence interval, in the objective's unit."""

    mean: float
    low: float
    high: float


def difference(first: Reals, second: Reals) -> Interval:
    """Of two sets of scores [seed, batch], on shared batches and independent seeds.

    The variances of the sampling and of each search add, with Welch and Satterthwaite's degrees
    of freedom. With one seed, only the sampling counts.
    """
    by_batch = first.mean(axis=0) - second.mean(axis=0)
    samples = [s for s in (by_batch, first.mean(axis=1), second.mean(axis=1)) if len(s) > 1]
    variances = np.array([sample.var(ddof=1) / len(sample) for sample in samples])
    half = 0.0
    if variances.any():
        freedom = variances.sum() ** 2 / (variances**2 / [len(s) - 1 for s in samples]).sum()
        half = stdtrit(freedom, 0.975) * np.sqrt(variances.sum())
    return Interval(mean=by_batch.mean(), low=by_batch.mean() - half, high=by_batch.mean() + half)


class Judged(Value):
    """One search's farm. `batches` holds its objective on each batch of fresh sea states."""

    approach: Approach
    seed: int
    farm: Farm
    evaluations: int
    objective: float
    mean_power_w: float
    parked_probability: float
    meets_power_floor: bool
    batches: tuple[float, ...]
    controller: Controller | None = optional()
    force_n: float | None = optional()


class Comparison(Summarised, Value):
    """`differences` holds robust design's objective less each other approach's. From one seed, an
    interval is about the farms that were found, and says nothing of the approaches."""

    version: int = 1
    sea_states: int
    farms: tuple[Judged, ...]
    differences: dict[str, Interval]

    _study: Study | None = PrivateAttr(None)

    def _summary(self) -> Summary:
        has_interval = len({farm.seed for farm in self.farms}) > 1
        mean = f"mean, {objective_unit(self._study)}" if self._study else "mean"
        less = "robust less this" + " (95% interval)" * has_interval
        rows, verdicts = [["approach", mean, "over the seeds", less]], []
        for approach in ("robust", *self.differences):
            values = [farm.objective for farm in self.farms if farm.approach == approach]
            span, interval = f"{figure(min(values))} to {figure(max(values))}", ""
            if gap := self.differences.get(approach):
                interval = f"{figure(gap.mean)}"
                interval += f" ({figure(gap.low)} to {figure(gap.high)})" * has_interval
                verdicts.append(self._verdict(approach, gap, fmean(values)))
            rows.append([approach, figure(fmean(values)), span, interval])
        short = {farm.approach: None for farm in self.farms if not farm.meets_power_floor}
        return Summary(
            [rows, "\n".join(verdicts) if has_interval else _ONE_SEED],
            [f"A {approach} farm falls below limits.min_farm_power_w." for approach in short],
        )

    def _verdict(self, approach: str, gap: Interval, mean: float) -> str:
        if gap.low <= 0 <= gap.high:
            return f"Robust and {approach} design cannot be told apart."
        word = "higher" if gap.mean > 0 else "lower"
        if self._study:
            is_cost = self._study.search.objective == "lcoe"
            word = "better" if (gap.mean > 0) != is_cost else "worse"
        share = abs(gap.mean / mean) if mean else float("inf")
        return f"Robust design is {share:.1%} {word} than {approach}."


def compare(
    study: StudyOrPath,
    out: str | os.PathLike[str],
    *,
    seeds: int = 3,
    services: Services | None = None,
    workers: int | None = None,
    on_progress: Callable[[Progress], object] | None = None,
) -> Comparison:
    """Run each approach from `seeds` seeds, in folders under `out`. It resumes like `optimize`."""
    study = as_study(study, services)
    if study.site.sea_state:
        raise InputError("needs a climate for robust design to differ from deterministic", "site")
    if seeds < 1:
        raise InputError(f"should be at least 1, not {seeds}", "seeds")
    DesignSpace(study).check()
    searches = {
        (seed, approach): f"{approach} design, seed {seed}"
        for seed in range(study.search.seed, study.search.seed + seeds)
        for approach in get_args(Approach)
    }
    farms = []
    with provided(services) as services:
        for (seed, approach), name in numbered_searches(searches):
            folder = Path(out) / f"{approach}-{seed}"
            with task(name):
                posed = _posed(
                    study.updated({"search": {"seed": seed}}), approach, folder, services
                )
                found = search(posed, folder, services, workers, on_progress)
                winner = (
                    _on_a_grid(study, found) if approach == "sequential" else found.study(study)
                )
                facts = {
                    "approach": approach,
                    "seed": seed,
                    "farm": winner.farm,
                    "controller": found.controller,
                    "force_n": searched_force(winner),
                    "evaluations": found.evaluations,
                }
                farms.append(Judged(**facts, **_judgement(winner, folder, services)))
    scores = {
        a: np.array([f.batches for f in farms if f.approach == a]) for a in get_args(Approach)
    }
    robust = scores.pop("robust")
    comparison = Comparison(
        sea_states=_BATCHES * _STATES_IN_A_BATCH,
        farms=farms,
        differences={approach: difference(robust, other) for approach, other in scores.items()},
    )
    comparison._study = study
    _write(comparison, Path(out))
    return comparison


def _posed(study: Study, approach: Approach, folder: Path, services: Services) -> Study:
    if approach == "deterministic":  # on the same frequencies, so that only the sea differs
        sea = TypicalSea.of(reference_plan(study, services))
        site = with_sea_state(study.site, {k: round(v, 3) for k, v in vars(sea).items()})
        grid = study.frequencies or _begun_on(folder)
        grid = grid or resolved_study(study, services, searching=True).resolution.frequencies
        return study.replace(site=site, frequencies=grid)
    return one_device(study) if approach == "sequential" else study


def _begun_on(folder: Path) -> Frequencies | None:
    """A run resumes on its own frequencies, even where another release would choose others."""
    if not (folder / STORE_NAME).exists():
        return None
    with closing(RunStore(folder)) as store:
        begun = store.study()
    return begun.frequencies if begun else None


def _on_a_grid(study: Study, found: Optimum) -> Study:
    device = Design.of(found.study(one_device(study)))
    if "positions_m" not in study.search.fixed:
        count, spacing_m = len(study.farm.positions_m), spacing_radii(study) * device.radius_m
        grid = open_layout(count, device.radius_m, spacing_m, region(study))
        study = replace(copied(study, device), positions_m=grid).study(study)
    return copies(study, device).study(study)


def _judgement(study: Study, folder: Path, services: Services) -> dict[str, object]:
    """Kept in the search's store, so that resuming does not repeat it."""
    with closing(RunStore(folder)) as store:
        kept = store.get("judgement")
        if kept is None or Study(**kept["study"]) != study:
            kept = {"study": study.model_dump(mode="json"), "figures": _judge(study, services)}
            store.put("judgement", kept)
    return kept["figures"]


def _judge(study: Study, services: Services) -> dict[str, object]:
    checked, values = final_study(study, services), []
    seeds = np.random.default_rng([study.numerics.seed, 2]).integers(2**63, size=_BATCHES)
    for seed in counted(seeds.tolist(), "batches of fresh sea states solved"):
        batch = checked.updated(numerics={"seed": seed}).at(sea_states=_STATES_IN_A_BATCH)
        outcome = propagate(batch, services)
        if (value := objective(batch, outcome)) is None:
            raise InputError(
                "one approach's farm has no power to cost; compare by power", "search", "objective"
            )
        values.append((value, outcome.mean_power_w, outcome.response.parked.mean()))
    value, power_w, parked = np.mean(values, axis=0).tolist()
    return {
        "objective": value,
        "mean_power_w": power_w,
        "parked_probability": parked,
        "meets_power_floor": power_w >= (study.limits.min_farm_power_w or 0),
        "batches": [row[0] for row in values],
    }


def _write(comparison: Comparison, folder: Path) -> None:
    write_text(folder / "comparison.json", comparison.model_dump_json(indent=2) + "\n")
    head = list(comparison.farms[0].model_dump(exclude={"farm", "batches", "controller"}))
    write_csv(
        folder / "comparison.csv",
        head,
        [[getattr(f, name) for name in head] for f in comparison.farms],
    )
