# Prometheus alerting rules for `registry serve`. List this file under rule_files, and scrape /metrics as the job "scorebook".
# To check a change: promtool test rules contrib/alerts_test.yml
groups:
  - name: scorebook
    rules:
      - alert: ScorebookDown
        expr: up{job="scorebook"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: A server does not answer.

      # This needs something, such as a load balancer, to ask /readyz.
      - alert: ScorebookNotReady
        expr: |
          sum by (instance) (increase(scorebook_http_requests_total{route="GET /readyz", status="503"}[1m])) > 0
          unless sum by (instance) (increase(scorebook_http_requests_total{route="GET /readyz", status="200"}[1m])) > 0
        labels: {severity: critical}
        annotations:
          summary: No decision can be stored. The cause is in the server's log.

      # Most series are born with their first failure, which increase() does not see. The second half finds those.
      - alert: ScorebookRequestsFail
        expr: |
          sum by (instance) (
            increase(scorebook_http_requests_total{status=~"5..", route!="GET /readyz"}[5m]) > 0
            or scorebook_http_requests_total{status=~"5..", route!="GET /readyz"} > 0 unless scorebook_http_requests_total offset 5m
          )
        labels: {severity: critical}
        annotations:
          summary: Requests fail, or the queue is full. The cause is in the server's log.

      # A bucket ends at 0.5, so the estimate passes it only if one request in a hundred really did.
      - alert: ScorebookDecisionsSlow
        expr: |
          histogram_quantile(0.99, sum by (instance, route, le) (
            rate(scorebook_http_request_duration_seconds_bucket{route=~"POST .*/decisions(/batch)?"}[5m])
          )) > 0.5
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: The disk or the standby is slow, or something holds the write lock.

      # Set the hours, which are in UTC, and the days, from Monday as 1, in which applications should arrive.
      - alert: ScorebookNoDecisions
        expr: |
          sum(increase(scorebook_decisions_total[1h])) == 0
          and on () (hour() >= 10 < 17) and on () (day_of_week() >= 1 <= 5)
        labels: {severity: warning}
        annotations:
          summary: No application has been decided for an hour.

      - alert: ScorebookMonitoringBreach
        expr: max(scorebook_monitor_breaches) > 0
        labels: {severity: warning}
        annotations:
          summary: A live card no longer suits its applicants, or outcomes have stopped arriving. `registry monitor` says which.
