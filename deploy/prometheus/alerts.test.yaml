# promtool test rules alerts.test.yaml. Samples are a minute apart. Each case has a series that must stay quiet.
rule_files: [alerts.yaml]

tests:
  - name: jobs wait and nobody listens
    interval: 1m
    input_series:
      - {series: 'commonwatt_queue_waiting{worker="a",instance="g1"}', values: 3x10}
      - {series: 'commonwatt_queue_waiting{worker="a",instance="g2"}', values: 3x10}
      - {series: 'commonwatt_queue_consumers{worker="a",instance="g1"}', values: 0x10}
      - {series: 'commonwatt_queue_waiting{worker="idle"}', values: 0x10}
      - {series: 'commonwatt_queue_consumers{worker="idle"}', values: 0x10}
      - {series: 'commonwatt_queue_waiting{worker="served"}', values: 3x10}
      - {series: 'commonwatt_queue_consumers{worker="served"}', values: 1x10}
    alert_rule_test:
      - {alertname: CommonwattNoConsumers, eval_time: 4m}
      - alertname: CommonwattNoConsumers
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, worker: a}
            exp_annotations: {summary: "Jobs wait for a, and no worker listens"}

  - name: a worker that drains beside a ready one is no fault
    interval: 1m
    input_series:
      - {series: 'commonwatt_ready{worker="a",instance="a1"}', values: 0x10}
      - {series: 'commonwatt_ready{worker="b",instance="b1"}', values: 0x10}
      - {series: 'commonwatt_ready{worker="b",instance="b2"}', values: 1x10}
    alert_rule_test:
      - {alertname: CommonwattNotReady, eval_time: 4m}
      - alertname: CommonwattNotReady
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, worker: a}
            exp_annotations: {summary: No process of a is ready}

  - name: the only gateway goes away
    interval: 1m
    input_series:
      - {series: 'commonwatt_queue_waiting{worker="a"}', values: 0x9 stale}
      - {series: 'up{job="commonwatt",instance="g1"}', values: 1x9 0x10}
      - {series: 'up{job="another",instance="x"}', values: 0x20}
    alert_rule_test:
      - {alertname: CommonwattQueuesUnknown, eval_time: 14m}
      - {alertname: CommonwattProcessDown, eval_time: 14m}
      - alertname: CommonwattQueuesUnknown
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No gateway reports the queues}
      - alertname: CommonwattProcessDown
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, job: commonwatt, instance: g1}
            exp_annotations: {summary: g1 does not answer}

  - name: only a queue that does not shrink is a backlog
    interval: 1m
    input_series:
      - {series: 'commonwatt_queue_waiting{worker="growing"}', values: 10+5x45}
      - {series: 'commonwatt_queue_waiting{worker="batch"}', values: 100000-1000x45}
      - {series: 'commonwatt_queue_waiting{worker="rounds"}', values: 140-10x14 140-10x14 140-10x14}
    alert_rule_test:
      - {alertname: CommonwattBacklog, eval_time: 29m}
      - alertname: CommonwattBacklog
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, worker: growing}
            exp_annotations: {summary: The queue of growing is no shorter than 30 minutes ago}

  - name: dead letters are counted once, and alert until they are gone
    interval: 1m
    input_series:
      - {series: 'commonwatt_queue_dead{worker="a",instance="g1"}', values: 2x5 0x5}
      - {series: 'commonwatt_queue_dead{worker="a",instance="g2"}', values: 2x5 0x5}
    alert_rule_test:
      - alertname: CommonwattDeadLetters
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, worker: a}
            exp_annotations: {summary: "Dead letters of a: 2"}
      - {alertname: CommonwattDeadLetters, eval_time: 8m}

  - name: crashes add up over a worker's processes
    interval: 1m
    input_series:
      - {series: 'commonwatt_dead_letters_total{worker="a",instance="a1"}', values: 0x10 2x30}
      - {series: 'commonwatt_dead_letters_total{worker="a",instance="a2"}', values: 0x10 2x30}
      - {series: 'commonwatt_dead_letters_total{worker="b",instance="b1"}', values: 7x10 8x30}
    alert_rule_test:
      - alertname: CommonwattJobsCrashing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical, worker: a}
            exp_annotations: {summary: a keeps giving up on jobs}
      - {alertname: CommonwattJobsCrashing, eval_time: 30m}

  - name: a process's first failure counts, and so does a later one
    interval: 1m
    input_series:
      - {series: 'commonwatt_jobs_total{operation="first",status="failed"}', values: _x20 1x30}
      - {series: 'commonwatt_jobs_total{operation="later",status="expired"}', values: 4x20 5x30}
      - {series: 'commonwatt_jobs_total{operation="old",status="failed"}', values: 4x50}
      - {series: 'commonwatt_jobs_total{operation="fine",status="ok"}', values: 0+9x50}
    alert_rule_test:
      - alertname: CommonwattJobsUnsolved
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, operation: first, status: failed}
            exp_annotations: {summary: A job of first has failed}
          - exp_labels: {severity: warning, operation: later, status: expired}
            exp_annotations: {summary: A job of later has expired}
      - {alertname: CommonwattJobsUnsolved, eval_time: 45m}

  - name: rejections count if they are many and a large share
    interval: 1m
    input_series:
      - {series: 'commonwatt_jobs_total{operation="a",status="rejected"}', values: 0+3x30}
      - {series: 'commonwatt_jobs_total{operation="a",status="ok"}', values: 0+7x30}
      - {series: 'commonwatt_jobs_total{operation="tenth",status="rejected"}', values: 0+3x30}
      - {series: 'commonwatt_jobs_total{operation="tenth",status="ok"}', values: 0+27x30}
      - {series: 'commonwatt_jobs_total{operation="few",status="rejected"}', values: 0x15 2x15}
    alert_rule_test:
      - alertname: CommonwattJobsRejected
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, operation: a}
            exp_annotations: {summary: Over 20 % of the jobs of a are rejected}

  - name: a worker that is always busy and answers is not stuck
    interval: 1m
    input_series:
      - {series: 'commonwatt_busy{instance="stuck"}', values: 1x90}
      - {series: 'commonwatt_busy{instance="working"}', values: 1x90}
      - {series: 'commonwatt_job_seconds_count{instance="working",operation="a"}', values: 1x30 2x30 3x30}
      - {series: 'commonwatt_busy{instance="idle"}', values: 0x90}
    alert_rule_test:
      - {alertname: CommonwattJobStuck, eval_time: 70m}
      - alertname: CommonwattJobStuck
        eval_time: 80m
        exp_alerts:
          - exp_labels: {severity: warning, instance: stuck}
            exp_annotations: {summary: stuck has held one job for 75 minutes}
