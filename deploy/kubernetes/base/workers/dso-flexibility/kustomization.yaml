resources: [../../worker]
nameSuffix: -dso-flexibility
labels:
  - {pairs: {worker: dso-flexibility}, includeSelectors: true}
patches:
  - target: {kind: ScaledObject}
    patch: "- {op: add, path: /spec/triggers/0/metadata/queueName, value: dso-flexibility}"
