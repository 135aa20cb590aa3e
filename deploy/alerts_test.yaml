# promtool test rules deploy/alerts_test.yaml
rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'fancl_kafka_lag{instance="ill",partition="0"}', values: 60000x30}
      - {series: 'fancl_kafka_lag{instance="ill",partition="1"}', values: 60000x30}
      - {series: 'fancl_kafka_up{instance="ill"}', values: 0x30}
      - {series: 'fancl_model_age_seconds{instance="ill"}', values: 100000+60x30}
      - {series: 'fancl_training_pending_changes{instance="ill"}', values: 5x30}
      - {series: 'fancl_training_last_run{instance="ill",outcome="refused"}', values: 1x30}
      - {series: 'fancl_events_taken_total{instance="ill"}', values: 0+1000x30}
      - {series: 'fancl_events_rejected_total{instance="ill"}', values: 0+50x30}
      - {series: 'fancl_kafka_last_gap_timestamp_seconds{instance="ill"}', values: 60x30}
      - {series: 'fancl_kafka_lag{instance="well",partition="0"}', values: 60000x30}
      - {series: 'fancl_kafka_up{instance="well"}', values: 1x30}
      - {series: 'fancl_model_age_seconds{instance="well"}', values: 100000+60x30}
      - {series: 'fancl_training_pending_changes{instance="well"}', values: 0x30}
      - {series: 'fancl_training_last_run{instance="well",outcome="published"}', values: 1x30}
      - {series: 'fancl_events_taken_total{instance="well"}', values: 0+1000x30}
      - {series: 'fancl_events_rejected_total{instance="well"}', values: 0+1x30}
      - {series: 'fancl_kafka_last_gap_timestamp_seconds{instance="well"}', values: -90000x30}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples: [{labels: '{instance="ill"}', value: 6}]
