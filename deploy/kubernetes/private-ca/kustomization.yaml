# For a broker and a store whose certificates come from your own CA: the key ca.crt of the config map commonwatt-ca.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

patches:
  - target: {kind: Deployment}
    patch: |
      - op: add
        path: /spec/template/spec/volumes/-
        value: {name: ca, configMap: {name: commonwatt-ca}}
      - op: add
        path: /spec/template/spec/containers/0/volumeMounts/-
        value: {name: ca, mountPath: /etc/commonwatt, readOnly: true}
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: {name: COMMONWATT_TLS_CA_FILE, value: /etc/commonwatt/ca.crt}
