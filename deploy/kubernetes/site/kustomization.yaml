# Copy this folder, and put in your own image and store.
namespace: commonwatt
resources: [../base]
# components: [../private-ca]

images:
  - {name: commonwatt, newName: registry.example/commonwatt, newTag: 0.1.0}

configMapGenerator:
  - name: commonwatt
    behavior: merge
    literals:
      - COMMONWATT_S3_ENDPOINT_URL=https://s3.example
      - COMMONWATT_RETENTION_DAYS=30
