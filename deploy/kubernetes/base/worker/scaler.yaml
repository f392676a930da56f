apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: commonwatt
spec:
  scaleTargetRef: {name: commonwatt}
  # A worker declares its own queue, which the scaler cannot read before that.
  minReplicaCount: 1
  maxReplicaCount: 20
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        # Keeps the pods from one quarter-hourly round to the next.
        scaleDown: {stabilizationWindowSeconds: 900}
  triggers:
    - type: rabbitmq
      metadata:
        # Only the management API counts the jobs that are running, beside those that wait.
        protocol: http
        excludeUnacknowledged: "false"
        mode: QueueLength
        value: "1"
      authenticationRef: {name: commonwatt}
