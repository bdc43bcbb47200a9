apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: wecfarm
resources: [../../base]
components: [../../components/tls, ../../components/monitoring]
