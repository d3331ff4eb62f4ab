# Tests of alerts.yml, for: promtool test rules contrib/alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - name: a server that is down
    interval: 1m
    input_series:
      - {series: 'up{job="scorebook", instance="a"}', values: 1 1 0 0 0}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 1m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 3m
        exp_samples: [{labels: '{alertname="ScorebookDown"}', value: 1}]

  - name: one failed probe is let pass, and a minute of them is not
    interval: 15s
    input_series:
      - series: 'scorebook_http_requests_total{instance="a", route="GET /readyz", status="200"}'
        values: 0+1x20 20x20
      - series: 'scorebook_http_requests_total{instance="a", route="GET /readyz", status="503"}'
        values: _x5 1x4 2x10 3+1x20
    promql_expr_test:
      - {expr: ALERTS, eval_time: 3m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 7m
        exp_samples: [{labels: '{alertname="ScorebookNotReady"}', value: 1}]

  - name: a first burst of failures, whose series is born with it, and a later one
    interval: 1m
    input_series:
      - series: 'scorebook_http_requests_total{instance="a", route="POST /v1/portfolios/{portfolio}/outcomes", status="500"}'
        values: _x10 7x10 9x10
      - series: 'scorebook_http_requests_total{instance="a", route="POST /v1/portfolios/{portfolio}/outcomes", status="422"}'
        values: 0+5x30
      - series: 'scorebook_http_requests_total{instance="a", route="POST /v1/portfolios/{portfolio}/rollouts/{name}/decisions", status="503"}'
        values: 0x30
    promql_expr_test:
      - {expr: ALERTS, eval_time: 2m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 11m
        exp_samples: [{labels: '{alertname="ScorebookRequestsFail"}', value: 1}]
      - {expr: ALERTS, eval_time: 18m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 22m
        exp_samples: [{labels: '{alertname="ScorebookRequestsFail"}', value: 1}]

  - name: every decision takes 0.26 s, and two batches in a hundred take 0.6 s
    interval: 1m
    input_series:
      - series: 'scorebook_http_request_duration_seconds_bucket{route="POST /v1/portfolios/{portfolio}/rollouts/{name}/decisions", le="0.25"}'
        values: 0x10
      - series: 'scorebook_http_request_duration_seconds_bucket{route="POST /v1/portfolios/{portfolio}/rollouts/{name}/decisions", le="0.5"}'
        values: 0+100x10
      - series: 'scorebook_http_request_duration_seconds_bucket{route="POST /v1/portfolios/{portfolio}/rollouts/{name}/decisions", le="+Inf"}'
        values: 0+100x10
      - series: 'scorebook_http_request_duration_seconds_bucket{route="POST /v1/portfolios/{portfolio}/rollouts/{name}/decisions/batch", le="0.5"}'
        values: 0+98x10
      - series: 'scorebook_http_request_duration_seconds_bucket{route="POST /v1/portfolios/{portfolio}/rollouts/{name}/decisions/batch", le="1"}'
        values: 0+100x10
      - series: 'scorebook_http_request_duration_seconds_bucket{route="POST /v1/portfolios/{portfolio}/rollouts/{name}/decisions/batch", le="+Inf"}'
        values: 0+100x10
    promql_expr_test:
      - expr: count by (alertname, route) (ALERTS{alertstate="firing"})
        eval_time: 8m
        exp_samples:
          - labels: '{alertname="ScorebookDecisionsSlow", route="POST /v1/portfolios/{portfolio}/rollouts/{name}/decisions/batch"}'
            value: 1

  # A test's clock starts at midnight on a Thursday.
  - name: no decisions at night, some in the morning, and none from noon
    interval: 5m
    input_series:
      - {series: 'scorebook_decisions_total{decision="approve"}', values: 0x108 1+1x35 36x36}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 5h, exp_samples: []}
      - {expr: ALERTS, eval_time: 11h, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 14h
        exp_samples: [{labels: '{alertname="ScorebookNoDecisions"}', value: 1}]

  - name: a breach of monitoring
    interval: 1m
    input_series:
      - {series: 'scorebook_monitor_breaches{instance="a"}', values: 0 0 2}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 1m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 2m
        exp_samples: [{labels: '{alertname="ScorebookMonitoringBreach"}', value: 1}]
