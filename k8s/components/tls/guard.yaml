apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    spec:
      containers:
        - name: service
          env:
            - {name: WECFARM_TLS_CERT, value: /secrets/tls.crt}
            - {name: WECFARM_TLS_KEY, value: /secrets/tls.key}
            - {name: WECFARM_TLS_CLIENT_CA, value: /secrets/ca.crt}
            - {name: WECFARM_TLS_CA, value: /secrets/ca.crt}
            - {name: WECFARM_TOKEN_FILE, value: /secrets/token}
          volumeMounts:
            - {name: secrets, mountPath: /secrets, readOnly: true}
      volumes:
        - name: secrets
          projected:
            defaultMode: 288  # 0440
            sources: [{secret: {name: wecfarm-tls}}, {secret: {name: wecfarm-token}}]
