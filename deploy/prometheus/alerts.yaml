# docs/production.md says what to do about each. Every gateway reports the same queues, hence `max`.
groups:
  - name: commonwatt
    rules:
      - alert: CommonwattNoConsumers
        expr: max by (worker) (commonwatt_queue_waiting) > 0 and max by (worker) (commonwatt_queue_consumers) == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "Jobs wait for {{ $labels.worker }}, and no worker listens"}

      # A worker that finishes its last job is not ready either, so one that is ready is enough.
      - alert: CommonwattNotReady
        expr: max by (worker) (commonwatt_ready) == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "No process of {{ $labels.worker }} is ready"}

      - alert: CommonwattQueuesUnknown
        expr: absent(commonwatt_queue_waiting)
        for: 5m
        labels: {severity: critical}
        annotations: {summary: No gateway reports the queues}

      - alert: CommonwattProcessDown
        expr: up{job="commonwatt"} == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} does not answer"}

      # A large batch that is being worked off does not count, nor do rounds that each end.
      - alert: CommonwattBacklog
        expr: |
          max by (worker) (min_over_time(commonwatt_queue_waiting[30m])) > 0
          and max by (worker) (commonwatt_queue_waiting) >= (max by (worker) (commonwatt_queue_waiting offset 30m) > 0)
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The queue of {{ $labels.worker }} is no shorter than 30 minutes ago"}

      - alert: CommonwattDeadLetters
        expr: max by (worker) (commonwatt_queue_dead) > 0
        labels: {severity: warning}
        annotations: {summary: "Dead letters of {{ $labels.worker }}: {{ $value }}"}

      - alert: CommonwattJobsCrashing
        expr: sum by (worker) (increase(commonwatt_dead_letters_total[15m])) >= 3
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.worker }} keeps giving up on jobs"}

      # A series starts at 1, which `increase` does not see.
      - alert: CommonwattJobsUnsolved
        expr: |
          sum by (operation, status) (
            increase(commonwatt_jobs_total{status=~"failed|expired"}[15m]) > 0
            or (commonwatt_jobs_total{status=~"failed|expired"} > 0 unless commonwatt_jobs_total offset 15m)
          )
        labels: {severity: warning}
        annotations: {summary: "A job of {{ $labels.operation }} has {{ $labels.status }}"}

      - alert: CommonwattJobsRejected
        expr: |
          (sum by (operation) (increase(commonwatt_jobs_total{status="rejected"}[15m])) >= 10)
          / sum by (operation) (increase(commonwatt_jobs_total[15m])) > 0.2
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Over 20 % of the jobs of {{ $labels.operation }} are rejected"}

      # Longer than two attempts at the longest job.
      - alert: CommonwattJobStuck
        expr: commonwatt_busy == 1 unless on (instance) increase(commonwatt_job_seconds_count[5m]) > 0
        for: 75m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} has held one job for 75 minutes"}
