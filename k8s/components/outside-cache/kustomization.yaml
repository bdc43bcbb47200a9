# A Redis or Valkey outside the namespace, in place of the bundled cache. It needs the Secret
# wecfarm-cache, whose key `url` holds a redis:// or rediss:// URL.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [egress.yaml]
patches:
  - path: hydro.yaml
  - patch: '{$patch: delete, apiVersion: apps/v1, kind: Deployment, metadata: {name: cache}}'
  - patch: '{$patch: delete, apiVersion: v1, kind: Service, metadata: {name: cache}}'
  - patch: '{$patch: delete, apiVersion: networking.k8s.io/v1, kind: NetworkPolicy, metadata: {name: cache}}'
