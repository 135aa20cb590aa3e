# Prometheus alert rules for fancl. docs/operations.md says what to do about each.
groups:
  - name: fancl
    rules:
      - alert: FanclDown
        # The scrape job's name must contain "fancl". absent covers a target that discovery has dropped.
        expr: up{job=~".*fancl.*"} == 0 or absent(up{job=~".*fancl.*"})
        for: 2m
        labels: {severity: critical}
        annotations: {summary: Prometheus cannot reach fancl.}
      - alert: FanclRestarting
        # A daemon that keeps dying may never be down for long enough to set off FanclDown.
        expr: changes(process_start_time_seconds{job=~".*fancl.*"}[1h]) >= 3
        labels: {severity: warning}
        annotations: {summary: fancl has restarted three times in an hour. It may be out of memory.}
      - alert: FanclLagging
        expr: sum without (partition) (fancl_kafka_lag) > 100000
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "fancl is over 100,000 events behind its topic."}
      - alert: FanclNotIngesting
        expr: fancl_kafka_up == 0 or fancl_store_paused == 1
        for: 5m
        labels: {severity: critical}
        annotations: {summary: fancl cannot read Kafka or write its store. fancl status says why.}
      - alert: FanclModelStale
        # An old model is fine while it has learned every change. A replica cannot tell, so its age alone counts.
        expr: >-
          fancl_model_age_seconds > 26 * 3600
          unless (fancl_training_pending_changes == 0
          and ignoring (outcome) fancl_training_last_run{outcome="published"})
        for: 10m
        labels: {severity: warning}
        annotations: {summary: The served model is over 26 hours old.}
      - alert: FanclModelRefused
        expr: fancl_training_last_run{outcome=~"refused|failed"} == 1
        labels: {severity: warning}
        annotations: {summary: The last run published no model. fancl models says why.}
      - alert: FanclTrainingStuck
        # The gate gives way after three refusals, so this fires while there is still time to look.
        expr: fancl_training_refusals >= 2
        labels: {severity: critical}
        annotations: {summary: Two runs in a row were refused or failed. fancl models says why.}
      - alert: FanclShardDown
        expr: fancl_shard_up == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: A shard is down and its users get fallbacks. fancl status says why.}
      - alert: FanclRejectingEvents
        expr: rate(fancl_events_rejected_total[10m]) > 0.01 * rate(fancl_events_taken_total[10m])
        for: 10m
        labels: {severity: warning}
        annotations: {summary: Over 1 % of events are rejected. /v1/rejected says why.}
      - alert: FanclTopicGap
        # A gap is often found at start-up, so this cannot rely on seeing a counter rise.
        expr: time() - fancl_kafka_last_gap_timestamp_seconds < 24 * 3600
        labels: {severity: critical}
        annotations: {summary: The topic lost events before fancl read them. fancl status names them.}
      - alert: FanclVariantLosing
        # As in fancl results, there is no verdict until the variant and its control have 100 users each.
        expr: >-
          fancl_placement_lift_high < 0
          and ignoring (measure) fancl_placement_users >= 100
          and ignoring (measure, variant) fancl_placement_users{variant="control"} >= 100
        for: 1h
        labels: {severity: warning}
        annotations: {summary: A variant does clearly worse than its control. fancl results says by how much.}
      - alert: FanclDroppingShowings
        expr: rate(fancl_showings_dropped_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Served lists are not being recorded, so the results lack them."}
