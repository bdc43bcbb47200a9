# Nothing comes in unless a later policy lets it, and nothing leaves the namespace but DNS.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: default
spec:
  podSelector: {}
  policyTypes: [Ingress, Egress]
  egress:
    - to: [{podSelector: {}}]
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
---
# A pod in any namespace may call the services if it is labelled wecfarm-client: "true".
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: grpc
spec:
  podSelector:
    matchExpressions: [{key: role, operator: In, values: [discipline, orchestrator]}]
  ingress:
    - from:
        - podSelector: {matchLabels: {app: orchestrator}}
        - namespaceSelector: {}
          podSelector: {matchLabels: {wecfarm-client: "true"}}
      # Listed one by one, since some network plugins ignore endPort.
      ports: [{port: 50050}, {port: 50051}, {port: 50052}, {port: 50053}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: cache
spec:
  podSelector:
    matchLabels: {app: cache}
  ingress:
    - from: [{podSelector: {matchLabels: {app: hydro}}}]
      ports: [{port: 6379}]
