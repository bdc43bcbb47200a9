"""Run a study remotely. Start `wecfarm serve orchestrator`, then give its address and a study."""

import sys

from wecfarm import OrchestratorClient, load_study

with OrchestratorClient(sys.argv[1]) as orchestrator:
    study_id = orchestrator.submit(load_study(sys.argv[2])).study_id
    for status in orchestrator.watch(study_id):
        print(status.state, status.progress.generation if status.progress else "", status.problem)
    optimum = orchestrator.fetch(study_id)
print(f"power {optimum.evaluation.mean_power_w:.0f} W")
