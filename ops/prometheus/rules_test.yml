# Run with `promtool test rules rules_test.yml`. A check that lists no alerts expects none.
rule_files: [rules.yml]

tests:
  - name: one worker of two may go, but not both
    interval: 1m
    input_series:
      - series: up{job="worker", instance="a"}
        values: 1 0x20
      - series: up{job="worker", instance="b"}
        values: 1x9 stale
    alert_rule_test:
      - {alertname: WorkerDown, eval_time: 9m}
      - alertname: WorkerDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No worker is running, so no quote is processed.
              runbook: docs/runbook.md#workerdown

  - name: a worker that stands still for minutes, and not for a moment
    interval: 1m
    input_series:
      - series: curvestream_worker_stuck{instance="a"}
        values: 0 1 0x5 1x5 0
    alert_rule_test:
      - {alertname: WorkerStuck, eval_time: 2m}
      - alertname: WorkerStuck
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: The worker at a stands still.
              runbook: docs/runbook.md#workerstuck
      - {alertname: WorkerStuck, eval_time: 14m}

  - name: a server that is gone, and not one that restarts
    interval: 1m
    input_series:
      - series: up{job="serve"}
        values: 1 0 1x5 0x10
    alert_rule_test:
      - {alertname: ServerDown, eval_time: 2m}
      - alertname: ServerDown
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No server is running, so there is no API, page or webhook.
              runbook: docs/runbook.md#serverdown

  - name: one replica that stays silent
    interval: 1m
    input_series:
      - series: up{job="worker", instance="a"}
        values: 0x20
      - series: up{job="worker", instance="b"}
        values: 1x20
    alert_rule_test:
      - {alertname: ProcessUnreachable, eval_time: 9m}
      - alertname: ProcessUnreachable
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, job: worker, instance: a}
            exp_annotations:
              summary: worker at a does not answer.
              runbook: docs/runbook.md#processunreachable

  - name: lasting server errors, but not clients' errors or a server that is not ready
    interval: 1m
    input_series:
      - series: curvestream_http_requests_total{route="/readyz", status="503"}
        values: 0+5x40
      - series: curvestream_http_requests_total{route="/v1/quotes", status="422"}
        values: 0+5x40
      - series: curvestream_http_requests_total{route="/v1/quotes", status="503"}
        values: 0x20 1+1x20
    alert_rule_test:
      - {alertname: ServerErrors, eval_time: 20m}
      - alertname: ServerErrors
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Requests keep failing on the server's side.
              runbook: docs/runbook.md#servererrors

  - name: lag that adds up over partitions, and not a burst
    interval: 1m
    input_series:
      - series: curvestream_consumer_lag{partition="0"}
        values: 0 50000 20000 0x5 600x10
      - series: curvestream_consumer_lag{partition="1"}
        values: 0x8 700x10
    alert_rule_test:
      - {alertname: QuotesLagging, eval_time: 3m}
      - alertname: QuotesLagging
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: 1300 messages wait in Kafka.
              runbook: docs/runbook.md#quoteslagging

  - name: a gap, for a day, even if the worker restarts
    interval: 1m
    input_series:
      - series: curvestream_gap_noticed_seconds
        values: 0x5 360x5 0x1500
    alert_rule_test:
      - {alertname: QuotesMissing, eval_time: 5m}
      - alertname: QuotesMissing
        eval_time: 5h
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: A worker went on past quotes that Kafka no longer has.
              runbook: docs/runbook.md#quotesmissing
      - {alertname: QuotesMissing, eval_time: 24h7m}

  - name: a single reject
    interval: 1m
    input_series:
      - series: curvestream_rejects_total{reason="future_date"}
        values: 0x5 1x60
      - series: curvestream_rejects_total{reason="malformed"}
        values: 7x65
    alert_rule_test:
      - {alertname: MessagesRejected, eval_time: 5m}
      - alertname: MessagesRejected
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, reason: future_date}
            exp_annotations:
              summary: Messages were rejected as future_date.
              runbook: docs/runbook.md#messagesrejected
      - {alertname: MessagesRejected, eval_time: 40m}

  - name: a stale market, once however many processes report it
    interval: 1m
    input_series:
      - series: curvestream_market_age_days{market="euro-aaa", job="worker"}
        values: 3x30 4x30
      - series: curvestream_market_age_days{market="euro-aaa", job="serve"}
        values: 3x30 4x30
      - series: curvestream_market_age_days{market="br-di1", job="serve"}
        values: 1x61
      - series: curvestream_market_age_days{market="jp-jgb", job="serve"}
        values: 5x61
      - series: curvestream_market_age_days{market="ca-zero", job="serve"}
        values: 15x61
    alert_rule_test:
      - {alertname: MarketStale, eval_time: 30m}
      - alertname: MarketStale
        eval_time: 50m
        exp_alerts:
          - exp_labels: {severity: warning, market: euro-aaa}
            exp_annotations:
              summary: euro-aaa has had no quote for 4 business days.
              runbook: docs/runbook.md#marketstale

  - name: a market that cannot be computed
    interval: 1m
    input_series:
      - series: curvestream_market_failed{market="zero"}
        values: 0 1x10
      - series: curvestream_market_failed{market="par"}
        values: 0x11
    alert_rule_test:
      - {alertname: MarketFailed, eval_time: 4m}
      - alertname: MarketFailed
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical, market: zero}
            exp_annotations:
              summary: Computing zero fails.
              runbook: docs/runbook.md#marketfailed

  - name: a broken feed beside a sound one
    interval: 4m
    input_series:
      - series: curvestream_market_carried{market="zero"}
        values: 0 1x5
      - series: curvestream_market_carried{market="par"}
        values: 0x6
    alert_rule_test:
      - {alertname: FeedBroken, eval_time: 7m}
      - alertname: FeedBroken
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, market: zero}
            exp_annotations:
              summary: zero has no usable quote, so its curve is an old one.
              runbook: docs/runbook.md#feedbroken

  - name: a publisher that always fails, and not one that fails now and then
    interval: 1m
    input_series:
      - series: curvestream_pull_runs_total{market="jp-jgb", outcome="failed"}
        values: 0+1x300
      - series: curvestream_pull_runs_total{market="jp-jgb", outcome="ok"}
        values: 0x300
      - series: curvestream_pull_runs_total{market="uk-gilt", outcome="failed"}
        values: 0+1x300
      - series: curvestream_pull_runs_total{market="uk-gilt", outcome="ok"}
        values: 0x30 1x270
    alert_rule_test:
      - {alertname: PullFailing, eval_time: 2h}
      - alertname: PullFailing
        eval_time: 4h
        exp_alerts:
          - exp_labels: {severity: warning, market: jp-jgb}
            exp_annotations:
              summary: Every pull of jp-jgb has failed for hours.
              runbook: docs/runbook.md#pullfailing

  - name: an outbox that stays full, counted once for all workers
    interval: 1m
    input_series:
      - series: curvestream_outbox_backlog{instance="a"}
        values: 600x10 5000x10
      - series: curvestream_outbox_backlog{instance="b"}
        values: 600x10 5000x10
    alert_rule_test:
      - {alertname: OutboxBacklog, eval_time: 10m}
      - alertname: OutboxBacklog
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: 5000 events have not been sent to Kafka.
              runbook: docs/runbook.md#outboxbacklog

  - name: events skipped at a worker's start, and later
    interval: 1m
    input_series:
      - series: curvestream_events_skipped_total
        values: 2x99 3x99
    alert_rule_test:
      - alertname: EventsSkipped
        eval_time: 2m
        exp_alerts: &skipped
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: An event will never reach its Kafka topic.
              runbook: docs/runbook.md#eventsskipped
      - {alertname: EventsSkipped, eval_time: 90m}
      - {alertname: EventsSkipped, eval_time: 105m, exp_alerts: *skipped}
      - {alertname: EventsSkipped, eval_time: 170m}

  - name: a webhook that retries do not get through
    interval: 1m
    input_series:
      - series: curvestream_webhook_oldest_pending_seconds
        values: 0+60x20 0
    alert_rule_test:
      - {alertname: WebhooksFailing, eval_time: 10m}
      - alertname: WebhooksFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A webhook has waited for 20m 0s.
              runbook: docs/runbook.md#webhooksfailing
      - {alertname: WebhooksFailing, eval_time: 21m}

  - name: a delivery that was given up
    interval: 1m
    input_series:
      - series: curvestream_webhooks_given_up_total
        values: 0x5 1x90
    alert_rule_test:
      - {alertname: WebhooksGivenUp, eval_time: 5m}
      - alertname: WebhooksGivenUp
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: An alert will never reach one of its subscribers.
              runbook: docs/runbook.md#webhooksgivenup
      - {alertname: WebhooksGivenUp, eval_time: 70m}
