# docs/runbook.md says what to do for each rule. `critical` means that curves or alerts are not
# getting out; `warning` can wait for working hours.
#
# Gauges that are read from the store are the same on every process, so rules take their maximum.
groups:
  - name: processes
    rules:
      - alert: WorkerDown
        # A stopped container drops out of DNS, and then has no `up` at all.
        expr: absent(up{job="worker"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No worker is running, so no quote is processed.
          runbook: docs/runbook.md#workerdown

      - alert: WorkerStuck
        expr: curvestream_worker_stuck == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The worker at {{ $labels.instance }} stands still.
          runbook: docs/runbook.md#workerstuck

      - alert: ServerDown
        expr: absent(up{job="serve"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No server is running, so there is no API, page or webhook.
          runbook: docs/runbook.md#serverdown

      - alert: ProcessUnreachable
        expr: up{job=~"worker|serve|pull"} == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} at {{ $labels.instance }} does not answer."
          runbook: docs/runbook.md#processunreachable

      - alert: ServerErrors
        # /readyz answers 503 whenever a server starts.
        expr: sum(increase(curvestream_http_requests_total{status=~"5..", route!="/readyz"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Requests keep failing on the server's side.
          runbook: docs/runbook.md#servererrors

  - name: quotes
    rules:
      - alert: QuotesLagging
        # Ticks are committed once a second, so a healthy worker lags by about two seconds' worth.
        # A worker's lag counts only if it is more than that worker processes in ten seconds.
        expr: >
          sum(
            sum by (instance) (curvestream_consumer_lag)
            unless sum by (instance) (curvestream_consumer_lag)
              <= 10 * sum by (instance) (rate(curvestream_messages_total[2m]))
          ) > 1000
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: '{{ printf "%.0f" $value }} messages wait in Kafka.'
          runbook: docs/runbook.md#quoteslagging

      - alert: QuotesMissing
        # Over time, as the worker forgets it on a restart.
        expr: max(max_over_time(curvestream_gap_noticed_seconds[1d]) > 0) > time() - 86400
        labels: {severity: critical}
        annotations:
          summary: A worker went on past quotes that Kafka no longer has.
          runbook: docs/runbook.md#quotesmissing

      - alert: MessagesRejected
        expr: sum by (reason) (increase(curvestream_rejects_total[30m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Messages were rejected as {{ $labels.reason }}.
          runbook: docs/runbook.md#messagesrejected

      - alert: MarketStale
        # Publishers post a day's figures on the next business day, and some close for one more.
        # In stores from 0.1.0 two markets lack their holidays. Canada publishes weeks late.
        expr: >
          max by (market) (
            curvestream_market_age_days{market!~"jp-jgb|uk-gilt|ca-zero"} > 3
            or curvestream_market_age_days{market=~"jp-jgb|uk-gilt"} > 5
            or curvestream_market_age_days{market="ca-zero"} > 18
          )
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.market }} has had no quote for {{ $value }} business days."
          runbook: docs/runbook.md#marketstale

      - alert: MarketFailed
        expr: max by (market) (curvestream_market_failed) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Computing {{ $labels.market }} fails.
          runbook: docs/runbook.md#marketfailed

      - alert: FeedBroken
        expr: max by (market) (curvestream_market_carried) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.market }} has no usable quote, so its curve is an old one."
          runbook: docs/runbook.md#feedbroken

      - alert: QuotesSetAside
        # Longer than a weekend: a fault of one day is told by its own alert.
        expr: >
          max by (market) (curvestream_quotes_set_aside) > 0
          unless max by (market) (curvestream_market_carried) == 1
        for: 4d
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.market }} has had quotes set aside for days, now {{ $value }}."
          runbook: docs/runbook.md#quotessetaside

      - alert: PullFailing
        expr: >
          sum by (market) (increase(curvestream_pull_runs_total{outcome="failed"}[6h])) > 0
          unless sum by (market) (increase(curvestream_pull_runs_total{outcome="ok"}[6h])) > 0
        for: 3h
        labels: {severity: warning}
        annotations:
          summary: Every pull of {{ $labels.market }} has failed for hours.
          runbook: docs/runbook.md#pullfailing

      - alert: PullMissingDays
        # Over a day, as the next pulls often fill a gap. Over time, as a restarted `pull` reports
        # 0 until its first round is done.
        expr: max by (market) (max_over_time(curvestream_pull_missing_days[30m])) > 0
        for: 1d
        labels: {severity: warning}
        annotations:
          summary: "The publisher of {{ $labels.market }} has left out business days, now {{ $value }}."
          runbook: docs/runbook.md#pullmissingdays

  - name: ticks
    rules:
      - alert: TicksStopped
        # Not `market_stale`, which is 1 every night. An alert that is still open when the market's
        # `hours` end pages again when they begin.
        expr: >
          max by (market) (curvestream_market_feed_alerted) == 1
          unless max by (market) (curvestream_market_in_hours) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.market }} gets no usable tick, so its curve is not current."
          runbook: docs/runbook.md#ticksstopped

      - alert: TicksIgnored
        # Repeats do no harm, so they count on neither side. A few stray prints prove nothing.
        expr: >
          (
            sum by (market) (increase(curvestream_market_ticks_total{outcome=~"late|early|off_market"}[10m])) > 20
          ) / sum by (market) (increase(curvestream_market_ticks_total{outcome!="repeated"}[10m])) > 0.5
          unless max by (market) (curvestream_market_feed_alerted) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ humanizePercentage $value }} of the ticks of {{ $labels.market }} are ignored."
          runbook: docs/runbook.md#ticksignored

      - alert: TickClockFast
        # The delay keeps its last value when the ticks stop, so the tick must also be recent.
        expr: >
          -max by (market) (curvestream_market_tick_delay_seconds) > 5
          and max by (market) (curvestream_market_tick_age_seconds) < 300
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Ticks of {{ $labels.market }} are stamped {{ humanizeDuration $value }} in the future.
          runbook: docs/runbook.md#tickclockfast

  - name: publishing
    rules:
      - alert: LatestFailing
        # Averaged, as the gauge can be 0 for a moment at each new attempt.
        expr: avg_over_time(curvestream_latest_failing[3m]) > 0.5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The worker at {{ $labels.instance }} cannot write the latest topic.
          runbook: docs/runbook.md#latestfailing

      - alert: OutboxBacklog
        expr: max(curvestream_outbox_backlog) > 1000
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: '{{ printf "%.0f" $value }} events have not been sent to Kafka.'
          runbook: docs/runbook.md#outboxbacklog

      - alert: EventsSkipped
        # The second part sees what a worker skipped before its first scrape.
        expr: >
          sum(
            increase(curvestream_events_skipped_total[1h]) > 0
            or (curvestream_events_skipped_total unless curvestream_events_skipped_total offset 1h)
          ) > 0
        labels: {severity: critical}
        annotations:
          summary: An event will never reach its Kafka topic.
          runbook: docs/runbook.md#eventsskipped

      - alert: WebhooksFailing
        expr: max(curvestream_webhook_oldest_pending_seconds) > 900
        labels: {severity: warning}
        annotations:
          summary: A webhook has waited for {{ humanizeDuration $value }}.
          runbook: docs/runbook.md#webhooksfailing

      - alert: WebhooksGivenUp
        expr: sum(increase(curvestream_webhooks_given_up_total[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: An alert will never reach one of its subscribers.
          runbook: docs/runbook.md#webhooksgivenup
