apiVersion: apps/v1
kind: Deployment
metadata:
  name: hydro
spec:
  template:
    spec:
      containers:
        - name: service
          env:
            - name: WECFARM_CACHE
              value: null
              valueFrom: {secretKeyRef: {name: wecfarm-cache, key: url}}
