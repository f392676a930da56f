# Merge this into the configuration of a Prometheus that runs in the cluster and may list pods.
rule_files: [alerts.yaml]

scrape_configs:
  - job_name: commonwatt
    scrape_interval: 30s
    kubernetes_sd_configs:
      - role: pod
        namespaces: {names: [commonwatt]}
        selectors:
          - {role: pod, label: app.kubernetes.io/name=commonwatt}
    relabel_configs:
      - {source_labels: [__meta_kubernetes_pod_phase], regex: Running, action: keep}
      - {source_labels: [__meta_kubernetes_pod_name], target_label: instance}
      - {source_labels: [__meta_kubernetes_pod_label_worker], target_label: worker}
