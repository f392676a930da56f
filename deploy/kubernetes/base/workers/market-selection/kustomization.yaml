resources: [../../worker]
nameSuffix: -market-selection
labels:
  - {pairs: {worker: market-selection}, includeSelectors: true}
patches:
  - target: {kind: ScaledObject}
    patch: "- {op: add, path: /spec/triggers/0/metadata/queueName, value: market-selection}"
