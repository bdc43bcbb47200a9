# Mutual TLS and a bearer token on every gRPC port. It needs two Secrets: wecfarm-tls (tls.crt,
# tls.key and ca.crt) and wecfarm-token. make-secrets, in this folder, writes those four files.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - path: guard.yaml
    target: {kind: Deployment, labelSelector: "role in (discipline, orchestrator)"}
