resources: [../../worker]
nameSuffix: -pricing-model
labels:
  - {pairs: {worker: pricing-model}, includeSelectors: true}
patches:
  - target: {kind: ScaledObject}
    patch: "- {op: add, path: /spec/triggers/0/metadata/queueName, value: pricing-model}"
