# Prometheus alert rules. docs/runbook.md says what each means and what to do.
groups:
  - name: podwave
    rules:
      - alert: PodwaveDown
        expr: absent(podwave_ready)
        for: 1m
        labels: { severity: page }
        annotations: { summary: No worker is running. }
      - alert: PodwaveNotReady
        expr: podwave_ready == 0
        for: 2m
        labels: { severity: page }
        annotations: { summary: A worker cannot use Kafka or the database. }
      - alert: PodwaveDatabaseUnreadable
        expr: podwave_database_readable == 0
        for: 5m
        labels: { severity: page }
        annotations: { summary: "A worker gets no second connection, so checkpoints and most alerts have stopped." }
      - alert: PodwaveLagging
        expr: sum(podwave_lag_records) > 10000
        for: 5m
        labels: { severity: page }
        annotations: { summary: Events come in faster than they are read. }
      - alert: PodwaveOutboxStuck
        # The wait lets a worker that has just started send what an earlier one left.
        expr: max(podwave_outbox_age_seconds) > 60
        for: 1m
        labels: { severity: page }
        annotations: { summary: Commands are committed but not sent. }
      - alert: PodwaveMovesStalled
        expr: max by (warehouse) (podwave_stalled_moves) > 0
        labels: { severity: page }
        annotations: { summary: The fleet has gone silent about a pod. }
      - alert: PodwavePodsSuspended
        expr: max by (warehouse) (podwave_suspended_pods) > 0
        labels: { severity: page }
        annotations: { summary: A pod's moves keep failing. }
      - alert: PodwaveOrdersAtRisk
        expr: max by (warehouse) (podwave_orders_at_risk) > 0
        for: 2m
        labels: { severity: page }
        annotations: { summary: Orders are expected to miss their due times. }
      - alert: PodwaveOrdersOverdue
        expr: max by (warehouse) (podwave_orders_overdue) > 0
        for: 2m
        labels: { severity: ticket }
        annotations: { summary: Open orders are past their due times. }
      - alert: PodwaveNoStation
        expr: max by (warehouse) (podwave_backlog_orders) > 0 and max by (warehouse) (podwave_stations) == 0
        for: 5m
        labels: { severity: page }
        annotations: { summary: Orders wait in a warehouse that has never had a station. }
      - alert: PodwaveClockAhead
        expr: sum(increase(podwave_events_ahead_total[15m])) > 0
        labels: { severity: ticket }
        annotations: { summary: A sender's clock is over 5 minutes ahead. }
      - alert: PodwaveBacklogOld
        expr: max by (warehouse) (podwave_backlog_age_seconds) > 3 * 3600
        for: 10m
        labels: { severity: ticket }
        annotations: { summary: An order has waited for three hours. }
      - alert: PodwaveDeadLetters
        expr: max(podwave_dead_letters) > 0
        labels: { severity: ticket }
        annotations: { summary: Rejected events wait to be mended. }
      - alert: PodwaveRoundsSlow
        expr: rate(podwave_round_seconds_sum[10m]) / rate(podwave_round_seconds_count[10m]) > 1
        for: 10m
        labels: { severity: ticket }
        annotations: { summary: Planning holds up the floor. }
      - alert: PodwaveTotesNotCleared
        expr: max by (warehouse) (podwave_finished_tote_age_seconds) > 300
        labels: { severity: page }
        annotations: { summary: Finished totes are not being taken away. }
  # Leave this group out if you run no bridge.
  - name: podwave-bridge
    rules:
      - alert: PodwaveBridgeDown
        # Each bridge serves its own warehouse, so one that has gone counts although others run.
        expr: >-
          absent(podwave_bridge_ready)
          or count(podwave_bridge_ready) < max_over_time(count(podwave_bridge_ready)[1h:1m])
        for: 1m
        labels: { severity: page }
        annotations: { summary: A bridge is not running. }
      - alert: PodwaveBridgeNotReady
        expr: podwave_bridge_ready == 0
        for: 2m
        labels: { severity: page }
        annotations: { summary: "A bridge cannot use the fleet manager, Kafka or the database." }
      - alert: PodwaveBridgeJobsStuck
        expr: podwave_bridge_stuck_jobs > 0
        for: 1m
        labels: { severity: page }
        annotations: { summary: A robot's job cannot go on. }
      - alert: PodwaveBridgePodsLost
        expr: podwave_bridge_lost_pods > 0
        labels: { severity: page }
        annotations: { summary: A bridge does not know where a pod is. }
