apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: wecfarm
resources: [../production]
components: [../../components/outside-cache]
