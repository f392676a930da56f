# For a broker and a store whose certificates come from your own CA: the key ca.crt of the secret `commonwatt`.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

patches:
  - target: {kind: Deployment}
    patch: |
      - op: add
        path: /spec/template/spec/volumes/-
        value: {name: ca, secret: {secretName: commonwatt, items: [{key: ca.crt, path: ca.crt}]}}
      - op: add
        path: /spec/template/spec/containers/0/volumeMounts/-
        value: {name: ca, mountPath: /etc/commonwatt, readOnly: true}
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: {name: COMMONWATT_TLS_CA_FILE, value: /etc/commonwatt/ca.crt}
