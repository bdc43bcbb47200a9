# kubectl apply -k k8s. For TLS, a token and monitoring, apply k8s/overlays/production instead.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [base]
