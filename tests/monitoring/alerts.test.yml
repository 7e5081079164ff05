rule_files: [../../packaging/prometheus/alerts.yml]

tests:
  - name: a well gateway raises nothing, and neither does a short hiccup
    interval: 1m
    input_series:
      - { series: 'up{job="furrow"}', values: 1x10 0 1x20 }
      - { series: 'furrow_state{state="running"}', values: 1x30 }
      - { series: 'furrow_state{state="faulted"}', values: 0x30 }
      - { series: 'furrow_device_online{device="pump"}', values: 1x28 0 0 }
      - { series: furrow_retain_alarm, values: 0x28 1 1 }
      - { series: furrow_scans_total, values: 0+6000x30 }
      - { series: furrow_scan_overruns_total, values: 0+5x30 }
    promql_expr_test:
      - { expr: 'ALERTS{alertstate="firing"}', eval_time: 30m, exp_samples: [] }

  - name: each trouble raises its alert
    interval: 1m
    input_series:
      - { series: 'furrow_state{state="faulted", instance="a"}', values: 1x300 }
      - { series: 'furrow_faults_total{instance="a"}', values: 0+1x300 }
      - { series: 'furrow_alarms_unacknowledged{severity="high", instance="a"}', values: 1x300 }
      - { series: 'furrow_alarms_unacknowledged{severity="low", instance="b"}', values: 1x300 }
      - { series: 'furrow_device_online{device="pump", instance="a"}', values: 0x300 }
      - { series: 'furrow_device_stuck_outputs{device="valves", instance="a"}', values: 1x300 }
      - { series: 'furrow_outputs_not_safe{instance="a"}', values: 1x300 }
      - { series: 'furrow_retain_alarm{instance="a"}', values: 1x300 }
      - { series: 'furrow_reload_refused{instance="a"}', values: 1x300 }
      - { series: 'furrow_version_went_back{instance="a"}', values: 1x300 }
      - { series: 'furrow_scans_total{instance="b"}', values: 0+5800x300 }
      - { series: 'furrow_scan_overruns_total{instance="b"}', values: 0+200x300 }
      - { series: 'furrow_state{state="stopped", instance="c"}', values: 1x300 }
      - { series: 'up{job="furrow", instance="d"}', values: 0x300 }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 5h
        exp_samples:
          - { labels: '{alertname="FurrowFaulted", instance="a"}', value: 1 }
          - { labels: '{alertname="FurrowFaultsRepeat", instance="a"}', value: 1 }
          - { labels: '{alertname="FurrowAlarmUnacknowledged", instance="a"}', value: 1 }
          - { labels: '{alertname="FurrowDeviceLost", instance="a"}', value: 1 }
          - { labels: '{alertname="FurrowOutputStuck", instance="a"}', value: 1 }
          - { labels: '{alertname="FurrowOutputsNotSafe", instance="a"}', value: 1 }
          - { labels: '{alertname="FurrowSavesFailing", instance="a"}', value: 1 }
          - { labels: '{alertname="FurrowReloadRefused", instance="a"}', value: 1 }
          - { labels: '{alertname="FurrowVersionNotRun", instance="a"}', value: 1 }
          - { labels: '{alertname="FurrowOverruns", instance="b"}', value: 1 }
          - { labels: '{alertname="FurrowLeftStopped", instance="c"}', value: 1 }
          - { labels: '{alertname="FurrowDown", instance="d"}', value: 1 }
