apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: commonwatt
spec:
  secretTargetRef:
    - {parameter: host, name: commonwatt, key: management-url}
