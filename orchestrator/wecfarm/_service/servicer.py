"""The orchestrator's RPCs."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import get_args

import grpc
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from wecfarm._evaluation.evaluate import evaluate
from wecfarm._search.folder import BEST_NAME, REPORT_NAME, RESULT_NAME, held
from wecfarm._search.space.variables import DesignSpace
from wecfarm._service.jobs import Jobs, State, StudyStatus
from wecfarm._service.runner import Runner, RunnerSettings
from wecfarm._service.transfer import pieces
from wecfarm._study.file import parse_study
from wecfarm._wiring import Wiring
from wecfarm_api.v1 import orchestrator_pb2 as pb
from wecfarm_common.errors import ServiceError
from wecfarm_common.rpc.calls import IsWanted
from wecfarm_common.rpc.codec import encode
from wecfarm_common.rpc.metrics import Metrics
from wecfarm_common.rpc.status import StatusError
from wecfarm_common.rpc.workers import Recipe, Workers, parse

_SERVICE = pb.DESCRIPTOR.services_by_name["OrchestratorService"]
_WATCH_EVERY_S = 0.1
_STUDIES_IN_METRICS = 20


class _Evaluator:
    """Runs in a worker process, like a discipline's servicer."""

    descriptor = _SERVICE

    def __init__(self, wiring: Wiring) -> None:
        self._services = wiring.connect()

    def EvaluateStudy(self, request: pb.EvaluateStudyRequest) -> pb.EvaluateStudyResponse:
        evaluation = evaluate(parse_study(request.study), services=self._services)
        return pb.EvaluateStudyResponse(evaluation_json=evaluation.model_dump_json())


class Orchestrator:
    """A server's backend. It holds its folder, so that two never run the same study."""

    descriptor = _SERVICE

    def __init__(self, settings: RunnerSettings, max_queued: int, metrics: Metrics) -> None:
        self._max_queued, self._draining = max_queued, threading.Event()
        with ExitStack() as opened:
            opened.enter_context(held(settings.folder))
            self._jobs = opened.enter_context(closing(Jobs(settings.folder)))
            self._jobs.show_final_checks()
            recipe = Recipe(_Evaluator, settings.logs, (settings.wiring,))
            self._evaluators = opened.enter_context(closing(Workers(recipe, 1)))
            self.largest_call_bytes = self._evaluators.largest_call_bytes
            self._runner = Runner(self._jobs, settings)
            opened.callback(self._runner.stop)
            self._opened = opened.pop_all()
        metrics.registry.register(_StudyMetrics(self._jobs))

    def call(self, method: str, request: bytes, is_wanted: IsWanted) -> bytes:
        if method == "EvaluateStudy":
            return self._evaluators.call(method, request, is_wanted)
        return getattr(self, method)(parse(_SERVICE, method, request)).SerializeToString()

    def stream(self, method: str, request: bytes, is_wanted: IsWanted) -> Iterator[bytes]:
        study_id = parse(_SERVICE, method, request).study_id
        is_watch = method == "WatchStudy"
        replies = self._watch(study_id, is_wanted) if is_watch else pieces(self._results(study_id))
        return (reply.SerializeToString() for reply in replies)

    def _watch(self, study_id: str, is_wanted: IsWanted) -> Iterator[pb.WatchStudyResponse]:
        sent = None
        while is_wanted():
            if (status := self._jobs.status(study_id)) != sent:
                yield pb.WatchStudyResponse(status=_message(sent := status))
            if status.has_ended:
                return
            if self._draining.wait(_WATCH_EVERY_S):
                raise ServiceError("the orchestrator is stopping; watch again when it is back")

    def drain(self) -> None:
        self._draining.set()
        self._runner.stop()

    def close(self) -> None:
        self._opened.close()

    def SubmitStudy(self, request: pb.SubmitStudyRequest) -> pb.SubmitStudyResponse:
        study = parse_study(request.study)
        DesignSpace(study).check()
        status = self._jobs.submit(study, request.study_id, self._max_queued)
        return pb.SubmitStudyResponse(status=_message(status))

    def GetStudy(self, request: pb.GetStudyRequest) -> pb.GetStudyResponse:
        return pb.GetStudyResponse(status=_message(self._jobs.status(request.study_id)))

    def ListStudies(self, request: pb.ListStudiesRequest) -> pb.ListStudiesResponse:
        return pb.ListStudiesResponse(studies=map(_message, self._jobs.page(request.after)))

    def CancelStudy(self, request: pb.CancelStudyRequest) -> pb.CancelStudyResponse:
        self._jobs.move(request.study_id, "cancelled")
        return pb.CancelStudyResponse(status=_message(self._jobs.status(request.study_id)))

    def FetchResults(self, request: pb.FetchResultsRequest) -> pb.FetchResultsResponse:
        folder = self._results(request.study_id)
        result, best, report = (
            (folder / name).read_text("utf-8") for name in (RESULT_NAME, BEST_NAME, REPORT_NAME)
        )
        return pb.FetchResultsResponse(result_json=result, best_yaml=best, report_html=report)

    def _results(self, study_id: str) -> Path:
        if (status := self._jobs.status(study_id)).state != "finished":
            problem = f"the study is {status.state}, and only a finished one has results"
            raise StatusError(grpc.StatusCode.FAILED_PRECONDITION, problem)
        return self._jobs.run_folder(status.study_id)


def _message(status: StudyStatus) -> pb.StudyStatus:
    return encode(status, pb.StudyStatus)


class _StudyMetrics(Collector):
    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs

    def collect(self) -> Iterator[GaugeMetricFamily]:
        studies = GaugeMetricFamily("wecfarm_studies", "Studies in each state.", labels=["state"])
        counts = self._jobs.counts()
        for state in get_args(State):
            studies.add_metric([state], counts.get(state, 0))
        generation = GaugeMetricFamily(
            "wecfarm_study_generation", "Generations done.", labels=["study", "state"]
        )
        best = GaugeMetricFamily(
            "wecfarm_study_best_objective", "Best objective so far.", labels=["study", "unit"]
        )
        started = [(status, status.progress) for status in self._jobs.page() if status.progress]
        for status, progress in started[:_STUDIES_IN_METRICS]:
            generation.add_metric([status.study_id, status.state], progress.generation)
            if progress.best_objective is not None:
                best.add_metric([status.study_id, status.objective_unit], progress.best_objective)
        yield from (studies, generation, best)
