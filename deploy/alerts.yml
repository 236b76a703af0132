# Prometheus rules for nodes scraped under the job "quorate". docs/runbook.md has a section for each.
groups:
  - name: quorate
    rules:
      - alert: QuorateEvidence
        expr: time() - quorate_evidence_seen_timestamp_seconds < 86400
        labels: { severity: critical }
        annotations: { summary: "New evidence of the kind {{ $labels.kind }}" }
      - alert: QuorateUnconfirmedReport
        expr: quorate_unconfirmed_reports > 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "The quorum key signed an epoch that the ledger lacks" }
      - alert: QuorateNoQuorum
        expr: quorate_faults_to_spare < 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} reaches too few members to sign" }
      - alert: QuorateLogBehind
        expr: quorate_lag_seconds > 300 or quorate_lag_epochs > 10
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.log }} is behind its source" }
      - alert: QuorateNodeDown
        expr: up{job="quorate"} == 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} does not answer" }
      - alert: QuorateUnhealthy
        expr: quorate_healthy == 0
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} fails its health check" }
      - alert: QuorateMemberUnreachable
        expr: quorate_member_reachable == 0
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} does not hear from {{ $labels.member }}" }
      - alert: QuorateNoShard
        expr: quorate_holds_shard == 0
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} holds no shard" }
      - alert: QuorateMemberFault
        expr: quorate_member_faults_total unless quorate_member_faults_total offset 1h or increase(quorate_member_faults_total[1h]) > 0
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.member }} misbehaved: {{ $labels.code }}" }
