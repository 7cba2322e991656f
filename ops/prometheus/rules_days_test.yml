# Rules that wait for days. They are evaluated less often than those of rules_test.yml, for speed.
rule_files: [rules.yml]
evaluation_interval: 10m

tests:
  - name: a broken feed, a quote that stays bad, and one that is bad over a weekend
    interval: 4m
    input_series:
      - series: curvestream_market_carried{market="zero"}
        values: 0 1x1500
      - series: curvestream_quotes_set_aside{market="zero"}
        values: 0 9x1500
      - series: curvestream_market_carried{market="par"}
        values: 0x1501
      - series: curvestream_quotes_set_aside{market="par"}
        values: 2x1501
      - series: curvestream_quotes_set_aside{market="annual"}
        values: 1x1080 0x420
    alert_rule_test:
      - {alertname: QuotesSetAside, eval_time: 71h}
      - alertname: QuotesSetAside
        eval_time: 98h
        exp_alerts:
          - exp_labels: {severity: warning, market: par}
            exp_annotations:
              summary: par has had quotes set aside for days, now 2.
              runbook: docs/runbook.md#quotessetaside

  - name: days that a publisher leaves out, through a restart of pull, and a gap that is soon filled
    interval: 5m
    input_series:
      - series: curvestream_pull_missing_days{market="uk-gilt"}
        values: 2x101 0 2x200 0x20
      - series: curvestream_pull_missing_days{market="br-di1"}
        values: 1x200 0x120
    alert_rule_test:
      - {alertname: PullMissingDays, eval_time: 23h}
      - alertname: PullMissingDays
        eval_time: 25h
        exp_alerts:
          - exp_labels: {severity: warning, market: uk-gilt}
            exp_annotations:
              summary: The publisher of uk-gilt has left out business days, now 2.
              runbook: docs/runbook.md#pullmissingdays
      - {alertname: PullMissingDays, eval_time: 26h}
