# For Kubernetes and Compose alike: in both, a service's name resolves to all its replicas.
global: {scrape_interval: 15s, evaluation_interval: 15s}
rule_files: [alerts.yml]
scrape_configs:
  - job_name: hydro
    dns_sd_configs: [{names: [hydro], type: A, port: 9464}]
  - job_name: control
    dns_sd_configs: [{names: [control], type: A, port: 9464}]
  - job_name: uq
    dns_sd_configs: [{names: [uq], type: A, port: 9464}]
  - job_name: orchestrator
    dns_sd_configs: [{names: [orchestrator], type: A, port: 9464}]
