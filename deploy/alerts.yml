# Prometheus rules for nodes scraped under the job "quorate", at least once a minute.
# docs/runbook.md has a section for each alert.
#
# A failed scrape ends every series of that node, which would resolve its alerts and start each
# `for` anew. So a gauge is read with last_over_time, and a concern through quorate:concern.
groups:
  - name: quorate
    rules:
      # A concern that is over has no series either, so only a failed scrape carries one forward.
      - record: quorate:concern
        expr: |
          quorate_concern
          or (quorate_concern offset 1m and ignoring (code, subject) up{job="quorate"} == 0)

      # A fault's counter appears with the first fault and vanishes with the process, which
      # increase() cannot see. A count is new if it differs from the last one known five minutes
      # ago, or if that one came from another process.
      - record: quorate:member_fault_is_new
        expr: |
          (
            quorate_member_faults_total
            unless quorate_member_faults_total == last_over_time(quorate_member_faults_total[1d] offset 5m)
          ) or (
            quorate_member_faults_total
            and last_over_time((
              0 * quorate_member_faults_total + ignoring (member, code) group_left process_start_time_seconds{job="quorate"}
            )[1d:1m] offset 5m)
            != ignoring (member, code) group_left process_start_time_seconds{job="quorate"}
          )

      # Nor can increase() see what a process counted before its first scrape.
      - record: quorate:process_is_new
        expr: |
          process_start_time_seconds{job="quorate"}
          unless process_start_time_seconds{job="quorate"} == last_over_time(process_start_time_seconds{job="quorate"}[1d] offset 5m)

      - alert: QuorateEvidence
        expr: time() - last_over_time(quorate_evidence_seen_timestamp_seconds[1d]) < 86400
        labels: { severity: critical }
        annotations: { summary: "New evidence of the kind {{ $labels.kind }}" }
      - alert: QuorateUnconfirmedReport
        expr: last_over_time(quorate_unconfirmed_reports[3m]) > 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "The quorum key signed an epoch that the ledger lacks" }
      - alert: QuorateNoQuorum
        expr: last_over_time(quorate_faults_to_spare[3m]) < 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} reaches too few members to sign" }
      # A node judges its lag by its own limits. One of release 0.1 does not export its concerns,
      # nor its internal errors, and is held to the default limits.
      - alert: QuorateLogBehind
        expr: |
          max without (code, subject) (
            label_replace(quorate:concern{code="log-behind"}, "log", "$1", "subject", "(.*)")
          ) or (
            (last_over_time(quorate_lag_seconds[3m]) > 300 or last_over_time(quorate_lag_epochs[3m]) > 10)
            unless ignoring (log) last_over_time(quorate_internal_errors_total[3m])
          )
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.log }} is behind its source" }
      - alert: QuorateSourceDiverged
        expr: quorate:concern{code="source-diverged"}
        for: 1m
        labels: { severity: critical }
        annotations:
          { summary: "The source of {{ $labels.subject }} no longer tells the signed history" }
      - alert: QuorateDiskStalled
        expr: quorate:concern{code="write-stalled"}
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} waits for a write that does not finish" }
      - alert: QuorateNodeDown
        expr: up{job="quorate"} == 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} does not answer" }

      - alert: QuorateUnhealthy
        expr: last_over_time(quorate_healthy[3m]) == 0
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} fails its health check" }
      - alert: QuorateMemberUnreachable
        expr: last_over_time(quorate_member_reachable[3m]) == 0
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} does not hear from {{ $labels.member }}" }
      - alert: QuorateNoShard
        expr: last_over_time(quorate_holds_shard[3m]) == 0
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} holds no shard" }
      - alert: QuorateMemberFault
        expr: last_over_time(quorate:member_fault_is_new[55m])
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.member }} misbehaved: {{ $labels.code }}" }
      - alert: QuorateStoreDamaged
        expr: quorate:concern{code="store-rebuilt"}
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} found its ledger damaged, and rebuilt it" }
      - alert: QuorateHistoryIncomplete
        expr: quorate:concern{code="history-incomplete"}
        for: 1h
        labels: { severity: warning }
        annotations:
          { summary: "{{ $labels.instance }} still lacks entries from before its snapshot" }
      - alert: QuorateNotVoting
        expr: quorate:concern{code="votes-lost"}
        for: 10m
        labels: { severity: warning }
        annotations:
          { summary: "{{ $labels.instance }} may have lost votes, and counts as a fault" }
      - alert: QuorateClockSkew
        expr: quorate:concern{code="clock-skew"}
        for: 5m
        labels: { severity: warning }
        annotations:
          { summary: "The clocks of {{ $labels.instance }} and {{ $labels.subject }} disagree" }
      - alert: QuorateSourceFailing
        expr: quorate:concern{code="source-failing"}
        for: 15m
        labels: { severity: warning }
        annotations:
          { summary: "{{ $labels.instance }} cannot read the source of {{ $labels.subject }}" }
      # Silent until the witness has cosigned something, and after a day without a checkpoint.
      - alert: QuorateWitnessIdle
        expr: |
          increase(quorate_checkpoints_total[1h]) == 0
          and increase(quorate_checkpoints_total[1d]) > 0
          and last_over_time(quorate_witnessed_logs[3m]) > 0
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} has stored no checkpoint for an hour" }
      - alert: QuorateLogLinesDropped
        expr: |
          increase(quorate_log_lines_dropped_total[1h]) > 0
          or last_over_time((quorate_log_lines_dropped_total > 0 and quorate:process_is_new)[55m:1m])
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} dropped log lines that it could not write" }
      - alert: QuorateInternalError
        expr: |
          increase(quorate_internal_errors_total[1h]) > 0
          or last_over_time((quorate_internal_errors_total > 0 and quorate:process_is_new)[55m:1m])
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} met an internal error" }
