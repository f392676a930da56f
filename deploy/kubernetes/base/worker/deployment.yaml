apiVersion: apps/v1
kind: Deployment
metadata:
  name: commonwatt
spec:
  # No `replicas`: the scaler owns that number.
  selector:
    matchLabels: {app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/component: worker}
    spec:
      # On SIGTERM a worker finishes its job. This is two attempts at the longest one.
      terminationGracePeriodSeconds: 4200
      containers:
        - name: commonwatt
          args: [worker, $(WORKER)]
          env:
            - name: WORKER
              valueFrom: {fieldRef: {fieldPath: "metadata.labels['worker']"}}
            - {name: COMMONWATT_HEALTH_HOST, value: 0.0.0.0}
            - {name: COMMONWATT_HEALTH_PORT, value: "8080"}
            - {name: COMMONWATT_LOG_DIR, value: /var/log/commonwatt}
            # Below the memory limit, so that a job that is too large fails and its worker lives.
            - {name: COMMONWATT_JOB_MEMORY_MIB, value: "3072"}
          ports:
            - {name: http, containerPort: 8080}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {cpu: "2", memory: 4Gi}
          volumeMounts:
            - {name: logs, mountPath: /var/log/commonwatt}
      volumes:
        - name: logs
          persistentVolumeClaim: {claimName: commonwatt-logs}
