"""How many sea states and realisations a study gets, where it leaves that open."""

import math

from wecfarm._study.farm import mode_count
from wecfarm._study.model import Frequencies, Study, sampling
from wecfarm._study.resolved import phases_matter, realisations_to_cover

_USUAL_REALISATIONS = 8
_MOST_SOLVES, _MOST_REPEATS = 2048, 1024
_LARGE = 150  # modes


def has_usual_sea_states(study: Study) -> bool:
    """Whether the study takes the quadrature, and leaves its size open."""
    numerics = study.numerics
    is_given = numerics.sea_states or numerics.max_sea_states or study.site.representative_records
    return study.methods.uq == "quadrature" and not is_given


def more_sea_states(study: Study, grid: Frequencies) -> int | None:
    """The usual quadrature follows a rating, a cut-out and active limits badly."""
    if not has_usual_sea_states(study):
        return None
    is_large = mode_count(study.farm) > _LARGE
    if study.farm.rated_power_w or study.limits.cut_out_hs_m:
        return 128 if is_large else 1024
    if grid.variance_swing and study.site.climate:
        return 128 if is_large else 256
    return None


def usual_realisations(study: Study, grid: Frequencies, searching: bool) -> int:
    if not phases_matter(study):
        return grid.combs
    one_sea, records = study.site.sea_state is not None, study.site.representative_records
    few_states = one_sea or ((records or study.methods.uq == "quadrature") and not searching)
    if not few_states or study.methods.control != "qp":
        return 2 if grid.variance_swing and study.methods.uq == "sobol" else 1
    states = 1 if one_sea else more_sea_states(study, grid) or sampling(study).first_count
    states = len(records.weights) if records else states
    if grid.variance_swing and not searching:
        # The devices' phases differ, so a larger farm needs fewer solves to average them.
        solves = min(_MOST_SOLVES / math.sqrt(len(study.farm.positions_m)), _MOST_REPEATS * states)
        step = realisations_to_cover(grid) if one_sea else 2
        return step * max(1, int(solves / states / step))
    if not one_sea and more_sea_states(study, grid):
        return 1
    return grid.combs * math.ceil(_USUAL_REALISATIONS / grid.combs)
