# Example alert rules for the metrics of "pcepscope monitor". They expect the scrape job to be named pcepscope.
groups:
  - name: pcepscope
    rules:
      - alert: PCEPTrafficLost
        expr: pcep_alerts_active{code=~"outage|label-black-hole"} > 0
        labels: {severity: critical}
        annotations:
          summary: Leaves get no traffic ({{ $labels.code }})
          description: On {{ $labels.instance }}, "pcepscope outages /var/lib/pcepscope" says who and where.

      - alert: PCEPSessionDown
        expr: pcep_alerts_active{code=~"session-lost|connection-failed"} > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: A router has no PCEP session ({{ $labels.code }})

      - alert: PCEPSlowAnswers
        expr: histogram_quantile(0.95, sum by (instance, type, le) (rate(pcep_request_duration_seconds_bucket[10m]))) > 5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: One {{ $labels.type }} in twenty waits more than 5 s for its answer

      - alert: PCEPMonitorBlind
        expr: pcep_alerts_active{code=~"link-silent|packets-dropped|saving-failed"} > 0
        labels: {severity: warning}
        annotations:
          summary: The monitor on {{ $labels.instance }} misses or can't save packets ({{ $labels.code }})

      - alert: PCEPMonitorDown
        expr: up{job="pcepscope"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The monitor on {{ $labels.instance }} does not answer
