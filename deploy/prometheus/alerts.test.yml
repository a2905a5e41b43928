# Run with: promtool test rules alerts.test.yml
# In each case the instance "bad" must raise the alert, after the wait, and "good" must not.
rule_files: [alerts.yml]

tests:
  - name: a daemon that stays down, but not one that restarts
    interval: 1m
    input_series:
      - { series: 'up{instance="bad", job="reaction"}', values: 1 0x10 }
      - { series: 'up{instance="good", job="reaction"}', values: 1 0 1x9 }
    alert_rule_test:
      - { alertname: ReactionDown, eval_time: 2m, exp_alerts: [] }
      - alertname: ReactionDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: critical, instance: bad, job: reaction }
            exp_annotations:
              summary: "reaction on bad does not answer, so the server may be unprotected."

  - name: no scrape job
    interval: 1m
    alert_rule_test:
      - { alertname: ReactionNotScraped, eval_time: 5m, exp_alerts: [] }
      - alertname: ReactionNotScraped
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: warning, job: reaction }
            exp_annotations:
              summary: 'No scrape job is named "reaction", so a daemon that is down would go unnoticed.'

  - name: three restarts, but not one
    interval: 1m
    input_series:
      - { series: 'reaction_uptime_seconds{instance="bad"}', values: 60 120 5 65 5 65 5 65 }
      - { series: 'reaction_uptime_seconds{instance="good"}', values: 60 120 5+60x5 }
    alert_rule_test:
      - { alertname: ReactionRestarting, eval_time: 5m, exp_alerts: [] }
      - alertname: ReactionRestarting
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad }
            exp_annotations:
              summary: "reaction on bad keeps restarting. See journalctl -u reaction."

  - name: lasting ill health, but not a passing problem
    interval: 1m
    input_series:
      - { series: 'reaction_healthy{instance="bad"}', values: 0x20 }
      - { series: 'reaction_healthy{instance="good"}', values: 0x5 1x15 }
    alert_rule_test:
      - { alertname: ReactionUnhealthy, eval_time: 10m, exp_alerts: [] }
      - alertname: ReactionUnhealthy
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad }
            exp_annotations:
              summary: "reaction on bad is unhealthy. reaction status says why."

  - name: a stream that is mostly down, but not one restart
    interval: 1m
    input_series:
      - { series: 'reaction_stream_up{instance="bad", stream="ssh"}', values: 0 0 0 0 1 0 0 0 0 1 0 }
      - { series: 'reaction_stream_up{instance="good", stream="ssh"}', values: 1 1 1 0 1x7 }
    alert_rule_test:
      - { alertname: ReactionStreamDown, eval_time: 4m, exp_alerts: [] }
      - alertname: ReactionStreamDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: critical, instance: bad, stream: ssh }
            exp_annotations:
              summary: "Stream ssh on bad reads nothing, so it bans nobody."

  - name: a stream that keeps ending
    interval: 1m
    input_series:
      - { series: 'reaction_stream_restarts_total{instance="bad", stream="ssh"}', values: 0+1x10 }
      - { series: 'reaction_stream_restarts_total{instance="good", stream="ssh"}', values: 0 1x10 }
    alert_rule_test:
      - { alertname: ReactionStreamRestarting, eval_time: 2m, exp_alerts: [] }
      - alertname: ReactionStreamRestarting
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad, stream: ssh }
            exp_annotations:
              summary: "Stream ssh on bad keeps ending, and may miss lines."

  - name: a day of silence, but not a new stream
    interval: 1m
    input_series:
      - { series: 'reaction_stream_bytes_total{instance="bad", stream="ssh"}', values: 500x1500 }
      - { series: 'reaction_stream_bytes_total{instance="good", stream="ssh"}', values: _x1400 0x100 }
    alert_rule_test:
      - { alertname: ReactionStreamSilent, eval_time: 23h, exp_alerts: [] }
      - alertname: ReactionStreamSilent
        eval_time: 25h
        exp_alerts:
          - exp_labels: { severity: info, instance: bad, stream: ssh }
            exp_annotations:
              summary: "Stream ssh on bad has had no line for a day. Has its log moved?"

  - name: an action that goes on failing, but not one that recovers
    interval: 1m
    input_series:
      - { series: 'reaction_action_failing{instance="bad", action="ssh.fail.ban"}', values: 1x10 }
      - { series: 'reaction_action_failing{instance="good", action="ssh.fail.ban"}', values: 1 1 0x8 }
    alert_rule_test:
      - { alertname: ReactionActionFailing, eval_time: 4m, exp_alerts: [] }
      - alertname: ReactionActionFailing
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical, instance: bad, action: ssh.fail.ban }
            exp_annotations:
              summary: "Action ssh.fail.ban on bad fails. reaction status shows its error."

  - name: a lasting backlog, but not a burst
    interval: 1m
    input_series:
      - { series: 'reaction_queued_actions{instance="bad"}', values: 5000x15 }
      - { series: 'reaction_queued_actions{instance="good"}', values: 90000 2000 0x13 }
    alert_rule_test:
      - { alertname: ReactionActionsBacklogged, eval_time: 9m, exp_alerts: [] }
      - alertname: ReactionActionsBacklogged
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad }
            exp_annotations:
              summary: "Actions on bad cannot keep up, so bans come late."

  - name: a full filter, but not one that was full once
    interval: 1m
    input_series:
      - { series: 'reaction_refused_bans_total{instance="bad", filter="ssh.fail"}', values: 0 0 0 7 7 }
      - { series: 'reaction_refused_bans_total{instance="good", filter="ssh.fail"}', values: 7x4 }
    alert_rule_test:
      - { alertname: ReactionBansRefused, eval_time: 2m, exp_alerts: [] }
      - alertname: ReactionBansRefused
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: critical, instance: bad, filter: ssh.fail }
            exp_annotations:
              summary: "Filter ssh.fail on bad is full, and refuses new bans."

  - name: evictions
    interval: 1m
    input_series:
      - { series: 'reaction_evicted_values_total{instance="bad", filter="ssh.fail"}', values: 0 0 0 7 7 }
      - { series: 'reaction_evicted_values_total{instance="good", filter="ssh.fail"}', values: 7x4 }
    alert_rule_test:
      - { alertname: ReactionMatchesForgotten, eval_time: 2m, exp_alerts: [] }
      - alertname: ReactionMatchesForgotten
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad, filter: ssh.fail }
            exp_annotations:
              summary: "Filter ssh.fail on bad tracks too many values, and forgets some."

  - name: no peer in reach, but not a cluster of one
    interval: 1m
    input_series:
      - { series: 'reaction_cluster_peers{instance="bad"}', values: 2x10 }
      - { series: 'reaction_cluster_peers{instance="good"}', values: 0x10 }
      - { series: 'reaction_cluster_peers_connected{instance="bad"}', values: 0x10 }
      - { series: 'reaction_cluster_peers_connected{instance="good"}', values: 0x10 }
    alert_rule_test:
      - { alertname: ReactionIsolated, eval_time: 4m, exp_alerts: [] }
      - alertname: ReactionIsolated
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical, instance: bad }
            exp_annotations:
              summary: "bad reaches no peer, and protects only itself. reaction peers says why."

  - name: a lasting difference, but not a catch-up
    interval: 1m
    input_series:
      - { series: 'reaction_cluster_peers_connected{instance="bad"}', values: 2x20 }
      - { series: 'reaction_cluster_peers_connected{instance="good"}', values: 2x20 }
      - { series: 'reaction_cluster_peers_in_sync{instance="bad"}', values: 1x20 }
      - { series: 'reaction_cluster_peers_in_sync{instance="good"}', values: 1 1 2x18 }
    alert_rule_test:
      - { alertname: ReactionOutOfSync, eval_time: 14m, exp_alerts: [] }
      - alertname: ReactionOutOfSync
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad }
            exp_annotations:
              summary: "bad and a connected peer hold different bans. See reaction peers."

  - name: refusals of a peer, but not of strangers
    interval: 1m
    input_series:
      - { series: 'reaction_cluster_refused_total{instance="bad", reason="invalid_value"}', values: 0 0 0 1 1 }
      - { series: 'reaction_cluster_refused_total{instance="good", reason="unlisted_peer"}', values: 0+9x4 }
    alert_rule_test:
      - { alertname: ReactionPeerRefused, eval_time: 2m, exp_alerts: [] }
      - alertname: ReactionPeerRefused
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad, reason: invalid_value }
            exp_annotations:
              summary: "bad refuses what a peer sends: invalid_value."

  - name: bans that arrive ended, but no other event
    interval: 1m
    input_series:
      - { series: 'reaction_cluster_events_total{instance="bad", event="bans_arrived_ended"}', values: 0 0 0 1 1 }
      - { series: 'reaction_cluster_events_total{instance="good", event="dials"}', values: 0+9x4 }
    alert_rule_test:
      - { alertname: ReactionClockBehind, eval_time: 2m, exp_alerts: [] }
      - alertname: ReactionClockBehind
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad, event: bans_arrived_ended }
            exp_annotations:
              summary: "Bans reach bad after their end, so a clock is wrong. reaction peers shows the skew."
