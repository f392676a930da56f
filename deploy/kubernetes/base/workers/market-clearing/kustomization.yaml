resources: [../../worker]
nameSuffix: -market-clearing
labels:
  - {pairs: {worker: market-clearing}, includeSelectors: true}
patches:
  - target: {kind: ScaledObject}
    patch: "- {op: add, path: /spec/triggers/0/metadata/queueName, value: market-clearing}"
