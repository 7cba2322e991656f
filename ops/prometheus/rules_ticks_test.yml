# The rules on ticks and live curves. A check that lists no alerts expects none.
rule_files: [rules.yml]

tests:
  - name: two seconds of 5,000 ticks a second are no lag, and a minute of them is
    interval: 1m
    input_series:
      - series: curvestream_consumer_lag{instance="a", partition="0"}
        values: 10000x20 300000x10
      - series: curvestream_messages_total{instance="a"}
        values: 0+300000x31
    alert_rule_test:
      - {alertname: QuotesLagging, eval_time: 20m}
      - alertname: QuotesLagging
        eval_time: 28m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: 300000 messages wait in Kafka.
              runbook: docs/runbook.md#quoteslagging

  - name: a busy worker does not hide one that has stopped reading
    interval: 1m
    input_series:
      - series: curvestream_consumer_lag{instance="a", partition="0"}
        values: 10000x10
      - series: curvestream_messages_total{instance="a"}
        values: 0+300000x10
      - series: curvestream_consumer_lag{instance="b", partition="1"}
        values: 2000x10
      - series: curvestream_messages_total{instance="b"}
        values: 70x10
    alert_rule_test:
      - alertname: QuotesLagging
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: 2000 messages wait in Kafka.
              runbook: docs/runbook.md#quoteslagging

  - name: a silence within hours pages once until the next tick, and one outside them does not
    interval: 1m
    input_series:
      - series: curvestream_market_feed_alerted{market="day", instance="a"}
        values: 0x4 1x9 0x5
      - series: curvestream_market_feed_alerted{market="day", instance="b"}
        values: 0x4 1x9 0x5
      - series: curvestream_market_feed_alerted{market="night"}
        values: 0x20
      - series: curvestream_market_in_hours{market="day"}
        values: 1x20
      - series: curvestream_market_feed_alerted{market="evening"}
        values: 1x20
      - series: curvestream_market_in_hours{market="evening"}
        values: 0x20
      - series: curvestream_market_stale{market="night"}
        values: 1x20
      - series: curvestream_market_tick_age_seconds{market="night"}
        values: 3600+60x20
    alert_rule_test:
      - {alertname: TicksStopped, eval_time: 4m}
      - alertname: TicksStopped
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical, market: day}
            exp_annotations:
              summary: day gets no usable tick, so its curve is not current.
              runbook: docs/runbook.md#ticksstopped
      - {alertname: TicksStopped, eval_time: 16m}

  - name: most ticks ignored, but not a minority, repeats, a few strays or a feed that already pages
    interval: 1m
    input_series:
      - series: curvestream_market_ticks_total{market="bad", outcome="used"}
        values: 0+100x30
      - series: curvestream_market_ticks_total{market="bad", outcome="late"}
        values: 0+100x30
      - series: curvestream_market_ticks_total{market="bad", outcome="early"}
        values: 0+100x30
      - series: curvestream_market_ticks_total{market="bad", outcome="off_market"}
        values: 0+100x30
      - series: curvestream_market_ticks_total{market="bad", outcome="repeated"}
        values: 0+900x30
      - series: curvestream_market_ticks_total{market="noisy", outcome="used"}
        values: 0+100x30
      - series: curvestream_market_ticks_total{market="noisy", outcome="off_market"}
        values: 0+40x30
      - series: curvestream_market_ticks_total{market="noisy", outcome="repeated"}
        values: 0+900x30
      - series: curvestream_market_ticks_total{market="thin", outcome="late"}
        values: 0+1x30
      - series: curvestream_market_ticks_total{market="zeros", outcome="off_market"}
        values: 0+100x30
      - series: curvestream_market_feed_alerted{market="zeros"}
        values: 1x30
    alert_rule_test:
      - {alertname: TicksIgnored, eval_time: 9m}
      - alertname: TicksIgnored
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad}
            exp_annotations:
              summary: 75% of the ticks of bad are ignored.
              runbook: docs/runbook.md#ticksignored

  - name: a fast clock until its ticks stop, but not a slow feed or a second of skew
    interval: 1m
    input_series:
      - series: curvestream_market_tick_delay_seconds{market="fast"}
        values: -90x30
      - series: curvestream_market_tick_age_seconds{market="fast"}
        values: -89x15 -30+60x14
      - series: curvestream_market_tick_delay_seconds{market="slow"}
        values: 90x30
      - series: curvestream_market_tick_age_seconds{market="slow"}
        values: 91x30
      - series: curvestream_market_tick_delay_seconds{market="near"}
        values: -1x30
      - series: curvestream_market_tick_age_seconds{market="near"}
        values: 0x30
    alert_rule_test:
      - {alertname: TickClockFast, eval_time: 9m}
      - alertname: TickClockFast
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, market: fast}
            exp_annotations:
              summary: Ticks of fast are stamped 1m 30s in the future.
              runbook: docs/runbook.md#tickclockfast
      - {alertname: TickClockFast, eval_time: 25m}

  - name: the latest topic fails through its retries, and not for a moment
    interval: 1m
    input_series:
      - series: curvestream_latest_failing{instance="a"}
        values: 0 1 1 0x4 1 1 1 1 0 1x6 0x5
    alert_rule_test:
      - {alertname: LatestFailing, eval_time: 7m}
      - alertname: LatestFailing
        eval_time: 18m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: The worker at a cannot write the latest topic.
              runbook: docs/runbook.md#latestfailing
      - {alertname: LatestFailing, eval_time: 23m}
