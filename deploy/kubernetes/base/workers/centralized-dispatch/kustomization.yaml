resources: [../../worker]
nameSuffix: -centralized-dispatch
labels:
  - {pairs: {worker: centralized-dispatch}, includeSelectors: true}
patches:
  - target: {kind: ScaledObject}
    patch: "- {op: add, path: /spec/triggers/0/metadata/queueName, value: centralized-dispatch}"
