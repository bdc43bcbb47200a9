# A Prometheus of its own, with the alert rules, and the dashboard for Grafana's sidecar to find.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [prometheus-server.yaml]
configMapGenerator:
  - name: prometheus
    files: [prometheus.yml, alerts.yml]
  - name: grafana-dashboard
    files: [grafana-dashboard.json]
    options:
      labels: {grafana_dashboard: "1"}
