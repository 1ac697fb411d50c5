# Example alert rules. Name this file under `rule_files` in Prometheus's configuration, and scrape
# each replica's /metrics in a job called polyrate. The rule on stuck jobs assumes one job store.
groups:
  - name: polyrate
    rules:
      - alert: PolyrateDown
        expr: up{job="polyrate"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: The server does not answer.

      - alert: PolyrateServerErrors
        expr: >
          sum by (instance) (rate(polyrate_requests_total{status=~"5.."}[5m]))
          / sum by (instance) (rate(polyrate_requests_total{route=~"/v1/.*"}[5m])) > 0.05
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: Over 5% of requests fail. Each one's detail is in the log.

      - alert: PolyrateOverloaded
        expr: >
          sum by (instance) (rate(polyrate_requests_total{status="429"}[5m]))
          / sum by (instance) (rate(polyrate_requests_total{route=~"/v1/.*"}[5m])) > 0.1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Over 10% of requests are shed. Add replicas, or raise --memory.

      - alert: PolyrateConnectionsNearLimit
        expr: polyrate_connections / polyrate_connections_limit > 0.9
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Add replicas, or raise --max-connections.

      - alert: PolyrateBrokenAnswers
        expr: increase(polyrate_broken_answers_total{cause="server"}[10m]) > 0
        labels:
          severity: critical
        annotations:
          summary: An answer broke off, since stored data was damaged or could not be read.

      - alert: PolyrateClientsCutOff
        expr: increase(polyrate_broken_answers_total{cause="client"}[10m]) > 10
        labels:
          severity: warning
        annotations:
          summary: >-
            Clients leave in the middle of answers. Check a proxy's timeouts, and --stall-timeout.

      - alert: PolyrateJobStoreDown
        expr: polyrate_job_store_up == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: The job store does not answer, so the job routes get 503.

      - alert: PolyrateJobStoreUnwritable
        expr: polyrate_job_store_writable == 0 and polyrate_job_store_up == 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: >-
            The job store is full or read-only. New jobs are refused, and accepted ones wait.

      - alert: PolyrateJobStoreRefusesWrites
        expr: increase(polyrate_job_store_write_errors_total[5m]) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: >-
            Some jobs or results do not fit. See `polyrate jobs list`, and give the store more room.

      - alert: PolyrateJobQuotaNearlyUsed
        expr: polyrate_job_store_bytes / polyrate_job_quota_bytes > 0.9
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Run `polyrate jobs purge`, lower --job-ttl, or raise --job-quota.

      - alert: PolyrateJobsStuck
        expr: >
          max(min_over_time(polyrate_jobs_unfinished[1h])) > 0
          and sum(increase(polyrate_jobs_total{event=~"done|failed|cancelled"}[1h])) == 0
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: No job has ended for an hour. `polyrate jobs list` says what each waits for.

      - alert: PolyrateGpuFault
        expr: polyrate_gpu_hung == 1 or polyrate_gpu_distrusted == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: The GPU has hung, or has given a wrong answer.
