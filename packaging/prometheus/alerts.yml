# Alerts for a fleet of furrow gateways. FurrowDown expects their scrape job to be named "furrow".
groups:
  - name: furrow
    rules:
      - alert: FurrowFaulted
        expr: furrow_state{state="faulted"} == 1
        labels: { severity: critical }
        annotations:
          summary: "The program on {{ $labels.instance }} has faulted"
          description: "Its outputs are held safe. The status page or `furrow status` shows the line."

      - alert: FurrowProgramFaulted
        expr: furrow_program_state{state="faulted"} == 1 and on (instance) furrow_state{state="running"} == 1
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.program }} on {{ $labels.instance }} has faulted"
          description: Its outputs are held safe, and the other programs run on.

      # With on_fault = "restart", a fault can come and go between two scrapes.
      - alert: FurrowFaultsRepeat
        expr: increase(furrow_faults_total[30m]) > 2
        labels: { severity: warning }
        annotations:
          summary: "The program on {{ $labels.instance }} keeps faulting"

      - alert: FurrowAlarmUnacknowledged
        expr: sum without (severity) (furrow_alarms_unacknowledged{severity=~"high|critical"}) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has an alarm that nobody has acknowledged"
          description: "The panel or `furrow alarms` says which."

      - alert: FurrowDeviceLost
        expr: furrow_device_online == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has lost the device {{ $labels.device }}"
          description: "Its inputs are stale, and furrow cannot switch its outputs."

      - alert: FurrowOutputStuck
        expr: furrow_device_stuck_outputs > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The device {{ $labels.device }} on {{ $labels.instance }} does not follow an output"
          description: "It answers, but refuses the write or holds another value. A valve may be open."

      - alert: FurrowOutputsNotSafe
        expr: furrow_outputs_not_safe == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot make an output safe"
          description: "No running program commands it, and it may be on. `furrow status` names it."

      - alert: FurrowSavesFailing
        expr: furrow_retain_alarm == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot save its retained state"
          description: "A power cut now would lose all that has changed since the last save."

      - alert: FurrowServiceFailing
        expr: furrow_service_problem == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The service {{ $labels.service }} on {{ $labels.instance }} is failing"
          description: "Control goes on. `furrow status` gives the cause."

      - alert: FurrowOverruns
        expr: rate(furrow_scan_overruns_total[5m]) > 0.01 * rate(furrow_scans_total[5m])
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} skips more than 1 scan in 100"

      - alert: FurrowDown
        expr: up{job="furrow"} == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: FurrowReloadRefused
        expr: furrow_reload_refused == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} would not start after a power cut"

      - alert: FurrowVersionNotRun
        expr: furrow_version_went_back == 1 or furrow_files_passed_over == 1
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} runs its last good version, and not the latest change"

      - alert: FurrowLeftStopped
        expr: furrow_state{state="stopped"} == 1
        for: 4h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has been stopped for four hours"

      - alert: FurrowClockNotSet
        expr: furrow_wall_time_needed == 1 and furrow_wall_time_valid == 0
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: "The clock of {{ $labels.instance }} is not synchronised"
          description: "Its program goes by the time of day, so no schedule runs."

      - alert: FurrowOrderNotRecorded
        expr: furrow_order_not_recorded == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "A restart of {{ $labels.instance }} would undo its last stop or start"
