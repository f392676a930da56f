# One worker, still without a name. Each folder in ../workers gives it one.
resources: [deployment.yaml, scaler.yaml]
configurations: [references.yaml]
