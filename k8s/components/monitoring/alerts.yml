groups:
  - name: wecfarm
    rules:
      - alert: WecfarmServiceDown
        expr: >-
          absent(up{job="hydro"} == 1) or absent(up{job="control"} == 1)
          or absent(up{job="uq"} == 1) or absent(up{job="orchestrator"} == 1)
        for: 3m
        labels: {severity: critical}
        annotations: {summary: "A wecfarm service has no replica that answers."}
      - alert: WecfarmCallsFailing
        expr: sum by (job) (increase(wecfarm_calls_total{code=~"INTERNAL|ABORTED"}[10m])) > 0
        labels: {severity: warning}
        annotations: {summary: "Calls to {{ $labels.job }} failed; its log has the causes."}
      - alert: WecfarmSaturated
        expr: sum by (job) (wecfarm_calls_in_flight) / sum by (job) (wecfarm_call_capacity) > 0.9
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.job }} has been full for 15 minutes; allow more replicas."}
      - alert: WecfarmCacheFailing
        expr: sum(increase(wecfarm_cache_errors_total[10m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "The BEM cache is failing, so hulls are being solved again."}
      - alert: WecfarmSolverFaults
        expr: sum by (job, outcome) (increase(wecfarm_solves_total{outcome=~"failed|repaired"}[15m])) > 0
        labels: {severity: info}
        annotations: {summary: "{{ $labels.job }} has {{ $labels.outcome }} solves."}
      - alert: WecfarmStudyStalled
        expr: changes(wecfarm_study_generation{state="running"}[30m]) == 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "Study {{ $labels.study }} is not advancing; `wecfarm get` says why."}
