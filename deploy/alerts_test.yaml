# promtool test rules deploy/alerts_test.yaml
rule_files: [alerts.yaml]
tests:
  - name: an ill daemon beside a well one
    interval: 1m
    input_series:
      - {series: 'up{job="fancl",instance="well"}', values: 1x30}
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

  - name: a daemon that is down, and one that is only restarted
    interval: 1m
    input_series:
      - {series: 'up{job="fancl",instance="down"}', values: 1x5 0x10}
      - {series: 'up{job="fancl",instance="upgraded"}', values: 1x8 0 1x5}
      - {series: 'up{job="node",instance="another program"}', values: 0x15}
    alert_rule_test:
      - alertname: FanclDown
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: critical, job: fancl, instance: down}
            exp_annotations: {summary: Prometheus cannot reach fancl.}

  - name: a daemon that discovery has dropped
    interval: 1m
    input_series:
      - {series: 'up{job="fancl",instance="gone"}', values: 1x5 stale}
    alert_rule_test:
      - {alertname: FanclDown, eval_time: 5m}
      - alertname: FanclDown
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: Prometheus cannot reach fancl.}

  - name: a daemon that keeps dying
    interval: 10m
    input_series:
      - {series: 'process_start_time_seconds{job="fancl",instance="dying"}', values: 0+600x5}
      - {series: 'process_start_time_seconds{job="fancl",instance="upgraded"}', values: 0 0 1200x3}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="FanclRestarting",alertstate="firing"})
        eval_time: 40m
        exp_samples: [{labels: '{instance="dying"}', value: 1}]

  - name: runs that keep being refused
    interval: 1m
    input_series:
      - {series: 'fancl_training_refusals{instance="stuck"}', values: 0 0 0 1 2 3}
      - {series: 'fancl_training_refusals{instance="recovers"}', values: 1 2 0 0 1 0}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="FanclTrainingStuck",alertstate="firing"})
        eval_time: 4m
        exp_samples: [{labels: '{instance="stuck"}', value: 1}]

  - name: an old model, though a refused run has seen every change
    interval: 1m
    input_series:
      - {series: 'fancl_model_age_seconds{instance="refused"}', values: 100000+60x20}
      - {series: 'fancl_training_pending_changes{instance="refused"}', values: 0x20}
      - {series: 'fancl_training_last_run{instance="refused",outcome="refused"}', values: 1x20}
      - {series: 'fancl_model_age_seconds{instance="old replica"}', values: 100000+60x20}
      - {series: 'fancl_model_age_seconds{instance="fresh replica"}', values: 1000+60x20}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="FanclModelStale",alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - {labels: '{instance="refused"}', value: 1}
          - {labels: '{instance="old replica"}', value: 1}

  - name: a shard that stays down, beside one that restarts
    interval: 1m
    input_series:
      - {series: 'fancl_shard_up{shard="1"}', values: 1 0 0 0 0}
      - {series: 'fancl_shard_up{shard="2"}', values: 1 1 1 0 0}
    promql_expr_test:
      - expr: count by (shard) (ALERTS{alertname="FanclShardDown",alertstate="firing"})
        eval_time: 4m
        exp_samples: [{labels: '{shard="1"}', value: 1}]

  - name: a variant that loses, beside one in doubt and two with too few users
    interval: 1m
    input_series:
      - {series: 'fancl_placement_users{placement="home",variant="control"}', values: 500x70}
      - {series: 'fancl_placement_users{placement="home",variant="loses"}', values: 500x70}
      - {series: 'fancl_placement_lift_high{placement="home",variant="loses",measure="revenue"}', values: -0.1x70}
      - {series: 'fancl_placement_users{placement="home",variant="in doubt"}', values: 500x70}
      - {series: 'fancl_placement_lift_high{placement="home",variant="in doubt",measure="revenue"}', values: 0.1x70}
      - {series: 'fancl_placement_users{placement="home",variant="small"}', values: 20x70}
      - {series: 'fancl_placement_lift_high{placement="home",variant="small",measure="revenue"}', values: -0.1x70}
      - {series: 'fancl_placement_users{placement="cart",variant="control"}', values: 20x70}
      - {series: 'fancl_placement_users{placement="cart",variant="default"}', values: 500x70}
      - {series: 'fancl_placement_lift_high{placement="cart",variant="default",measure="events"}', values: -0.1x70}
    promql_expr_test:
      - expr: count by (variant) (ALERTS{alertname="FanclVariantLosing",alertstate="firing"})
        eval_time: 65m
        exp_samples: [{labels: '{variant="loses"}', value: 1}]

  - name: showings that keep being dropped, beside one burst
    interval: 1m
    input_series:
      - {series: 'fancl_showings_dropped_total{instance="keeps"}', values: 0+10x15}
      - {series: 'fancl_showings_dropped_total{instance="burst"}', values: 0 0 50x13}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="FanclDroppingShowings",alertstate="firing"})
        eval_time: 14m
        exp_samples: [{labels: '{instance="keeps"}', value: 1}]
