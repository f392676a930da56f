resources: [../../worker]
nameSuffix: -heuristic-benefit-allocation
labels:
  - {pairs: {worker: heuristic-benefit-allocation}, includeSelectors: true}
patches:
  - target: {kind: ScaledObject}
    patch: "- {op: add, path: /spec/triggers/0/metadata/queueName, value: heuristic-benefit-allocation}"
