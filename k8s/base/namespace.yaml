apiVersion: v1
kind: Namespace
metadata:
  name: wecfarm
  labels:
    pod-security.kubernetes.io/enforce: restricted
