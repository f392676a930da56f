resources: [../../worker]
nameSuffix: -flex-selection-ga
labels:
  - {pairs: {worker: flex-selection-GA}, includeSelectors: true}
patches:
  - target: {kind: ScaledObject}
    patch: "- {op: add, path: /spec/triggers/0/metadata/queueName, value: flex-selection-GA}"
