# Mutual TLS and a bearer token on every gRPC port. It needs two Secrets: wecfarm-tls (tls.crt,
# tls.key and ca.crt, valid for the names hydro, control, uq and orchestrator) and wecfarm-token.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - path: guard.yaml
    target: {kind: Deployment, labelSelector: "role in (discipline, orchestrator)"}
