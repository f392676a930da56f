# The jobs' debug logs. All workers share it, so that a log outlives the pod that wrote it.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: commonwatt-logs
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 20Gi}
