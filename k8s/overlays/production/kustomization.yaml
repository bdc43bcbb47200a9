apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: wecfarm
resources: [../../base]
components: [../../components/tls, ../../components/monitoring]
patches:
  # A service uses memory up to its limit, and a crowded node evicts pods that pass their request.
  - target: {kind: Deployment, labelSelector: "role in (discipline, orchestrator)"}
    patch: |
      - op: copy
        from: /spec/template/spec/containers/0/resources/limits/memory
        path: /spec/template/spec/containers/0/resources/requests/memory
