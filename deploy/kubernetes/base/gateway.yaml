apiVersion: apps/v1
kind: Deployment
metadata:
  name: commonwatt-gateway
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/component: gateway}
  template:
    metadata:
      labels: {app.kubernetes.io/component: gateway}
    spec:
      terminationGracePeriodSeconds: 60
      containers:
        - name: commonwatt
          args: [gateway]
          env:
            - {name: COMMONWATT_GATEWAY_HOST, value: 0.0.0.0}
            - {name: COMMONWATT_GATEWAY_PORT, value: "8000"}
            - name: COMMONWATT_GATEWAY_TOKEN
              valueFrom: {secretKeyRef: {name: commonwatt, key: gateway-token}}
          ports:
            - {name: http, containerPort: 8000}
          # The service sends calls for a moment after the pod is told to stop. Without this, they are refused.
          lifecycle:
            preStop:
              exec: {command: [sleep, "10"]}
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {cpu: "2", memory: 4Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: commonwatt-gateway
spec:
  selector: {app.kubernetes.io/component: gateway}
  ports:
    - {name: http, port: 8000, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: commonwatt-gateway
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/component: gateway}
