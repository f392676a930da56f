# Every worker and the gateway. The broker, the store and the secret `commonwatt` are yours: see docs/production.md.
resources:
  - gateway.yaml
  - logs.yaml
  - scaler-login.yaml
  - workers/centralized-dispatch
  - workers/community-manager
  - workers/dso-flexibility
  - workers/flex-selection-ga
  - workers/heuristic-benefit-allocation
  - workers/household-operation
  - workers/market-clearing
  - workers/market-selection
  - workers/pricing-model

labels:
  - pairs: {app.kubernetes.io/name: commonwatt}
    includeSelectors: true

patches:
  - {path: pod.yaml, target: {kind: Deployment}}

# Its name carries a hash, so a changed setting restarts the pods.
configMapGenerator:
  - name: commonwatt
    literals:
      - COMMONWATT_S3_BUCKET=commonwatt
      # Raise terminationGracePeriodSeconds in worker/deployment.yaml with these.
      - COMMONWATT_MAX_TIME_LIMIT_SECONDS=1800
      - COMMONWATT_KILL_GRACE_SECONDS=30
