resources: [../../worker]
nameSuffix: -household-operation
labels:
  - {pairs: {worker: household-operation}, includeSelectors: true}
patches:
  - target: {kind: ScaledObject}
    patch: "- {op: add, path: /spec/triggers/0/metadata/queueName, value: household-operation}"
