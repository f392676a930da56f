resources: [../../worker]
nameSuffix: -community-manager
labels:
  - {pairs: {worker: community-manager}, includeSelectors: true}
patches:
  - target: {kind: ScaledObject}
    patch: "- {op: add, path: /spec/triggers/0/metadata/queueName, value: community-manager}"
