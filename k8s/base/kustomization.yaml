apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: wecfarm
resources:
  - namespace.yaml
  - hydro.yaml
  - control.yaml
  - uq.yaml
  - orchestrator.yaml
  - cache.yaml
  - network-policies.yaml
