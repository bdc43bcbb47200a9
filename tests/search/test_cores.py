"""However few the jobs of a generation, they have all the cores that the search was given."""

from contextlib import closing

import pytest

from support.cases import small_study
from support.runs import search
from wecfarm._search.pool import Scorer
from wecfarm_common.runtime.cores import cores_to_use, using_cores


@pytest.mark.parametrize(
    ("cores", "jobs", "shares"), [(5, 1, [5]), (5, 2, [2, 3]), (2, 3, [1, 1, 1]), (1, 2, [1, 1])]
)
def test_jobs_share_the_cores(remote, cores, jobs, shares):
    with using_cores(cores), closing(Scorer(remote, cores)) as scorer:
        found = dict(scorer.run(dict.fromkeys(range(jobs), lambda _: cores_to_use())))
    assert sorted(found.values()) == shares


def test_one_worker_means_one_core_to_the_end(tmp_path, embedded):
    study, seen = small_study(controller="damping", search={"population": 4, "generations": 1}), {}
    with using_cores(4):
        search(study, tmp_path, embedded, 1, lambda p: seen.update({p.phase: cores_to_use()}))
    assert seen == {"search": 1, "final_check": 1}
