# The default policy lets nothing but DNS leave the namespace. This lets hydro reach the usual ports
# of a cache at any address. Add `to` with your cache's ipBlock to narrow it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: outside-cache
spec:
  podSelector:
    matchLabels: {app: hydro}
  policyTypes: [Egress]
  egress:
    - ports: [{port: 6379}, {port: 6380}]
