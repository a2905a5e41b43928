# Prometheus alert rules for reaction. They expect the scrape job to be named "reaction".
groups:
  - name: reaction
    rules:
      - alert: ReactionDown
        expr: up{job="reaction"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "reaction on {{ $labels.instance }} does not answer, so the server may be unprotected."

      - alert: ReactionNotScraped
        expr: absent(up{job="reaction"})
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'No scrape job is named "reaction", so a daemon that is down would go unnoticed.'

      - alert: ReactionRestarting
        expr: resets(reaction_uptime_seconds[30m]) >= 3
        labels: { severity: warning }
        annotations:
          summary: "reaction on {{ $labels.instance }} keeps restarting. See journalctl -u reaction."

      - alert: ReactionUnhealthy
        expr: reaction_healthy == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "reaction on {{ $labels.instance }} is unhealthy. reaction status says why."

      # An average, since a stream that keeps dying is up for a moment after each restart.
      - alert: ReactionStreamDown
        expr: avg_over_time(reaction_stream_up[5m]) < 0.5
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Stream {{ $labels.stream }} on {{ $labels.instance }} reads nothing, so it bans nobody."

      - alert: ReactionStreamRestarting
        expr: increase(reaction_stream_restarts_total[15m]) > 5
        labels: { severity: warning }
        annotations:
          summary: "Stream {{ $labels.stream }} on {{ $labels.instance }} keeps ending, and may miss lines."

      - alert: ReactionStreamSilent
        expr: increase(reaction_stream_bytes_total[1d]) == 0 and reaction_stream_bytes_total offset 1d
        labels: { severity: info }
        annotations:
          summary: "Stream {{ $labels.stream }} on {{ $labels.instance }} has had no line for a day. Has its log moved?"

      - alert: ReactionActionFailing
        expr: reaction_action_failing == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Action {{ $labels.action }} on {{ $labels.instance }} fails. reaction status shows its error."

      - alert: ReactionActionsBacklogged
        expr: reaction_queued_actions > 1000
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Actions on {{ $labels.instance }} cannot keep up, so bans come late."

      - alert: ReactionBansRefused
        expr: increase(reaction_refused_bans_total[10m]) > 0
        labels: { severity: critical }
        annotations:
          summary: "Filter {{ $labels.filter }} on {{ $labels.instance }} is full, and refuses new bans."

      - alert: ReactionMatchesForgotten
        expr: increase(reaction_evicted_values_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "Filter {{ $labels.filter }} on {{ $labels.instance }} tracks too many values, and forgets some."

  - name: reaction-cluster
    rules:
      - alert: ReactionIsolated
        expr: reaction_cluster_peers_connected == 0 and reaction_cluster_peers > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} reaches no peer, and protects only itself. reaction peers says why."

      # Not against all the listed peers: some may be reached only through others.
      - alert: ReactionOutOfSync
        expr: reaction_cluster_peers_in_sync < reaction_cluster_peers_connected
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} and a connected peer hold different bans. See reaction peers."

      # Any stranger who finds the port counts as an unlisted peer.
      - alert: ReactionPeerRefused
        expr: increase(reaction_cluster_refused_total{reason!="unlisted_peer"}[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} refuses what a peer sends: {{ $labels.reason }}."

      - alert: ReactionClockBehind
        expr: increase(reaction_cluster_events_total{event="bans_arrived_ended"}[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "Bans reach {{ $labels.instance }} after their end, so a clock is wrong. reaction peers shows the skew."
