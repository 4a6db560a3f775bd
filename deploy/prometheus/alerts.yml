# Example rules for a fleet. A drone is mostly switched off, so none alerts on a
# target being down; the first covers one that vanishes in flight.
groups:
  - name: skyagent
    rules:
      - alert: DroneLostInFlight
        expr: last_over_time(skyagent_armed[15m]) == 1 and on (job, instance) up == 0
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.serial }} stopped answering while armed"}
      - alert: NoFlyZoneBreached
        expr: increase(skyagent_breaches_total[5m]) > 0 or on (serial) skyagent_state{state="breach"} == 1
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.serial }} entered a no-fly zone"}
      - alert: FlyingUnprotected
        expr: skyagent_state{state="unknown"} == 1 and on (serial) skyagent_armed == 1
        for: 15s
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.serial }} is armed and cannot tell whether it is clear"}
      - alert: ProtectionFailed
        expr: skyagent_protection{state="failed"} == 1 and on (serial) skyagent_armed == 1
        for: 5s
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.serial }} is armed and will not be stopped at a zone"}
      - alert: AgentProblem
        expr: skyagent_problem{severity=~"critical|warning"} == 1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.serial }} reports {{ $labels.code }}"}
      - alert: ZoneCacheOld
        expr: skyagent_zones_age_seconds > 6 * 3600
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.serial }} has not synced zones for over 6 hours"}
      - alert: LogsNotLanding
        expr: skyagent_logs_pending > 0 and increase(skyagent_logs_confirmed_total[30m]) == 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.serial }} has logs that are not reaching the chain"}
      - alert: BalanceLow
        expr: skyagent_balance_lamports < 0.13e9
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.serial }} can pay for under two hours at the default settings"}
