rule_files: [../../../dashboards/alerts.yml]
evaluation_interval: 15s

tests:
  - name: a healthy group raises nothing, and one with every lesser trouble raises each
    interval: 1m
    input_series:
      - {series: 'ballast_status_stale', values: 0x40}
      - {series: 'ballast_quorum', values: 1x40}
      - {series: 'ballast_period_seconds', values: 0.1x40}
      - {series: 'ballast_voters', values: 1x10 0x29}
      - {series: 'ballast_fault_margin', values: 1x10 0x29}
      - {series: 'ballast_recovering', values: 0x10 1x29}
      - {series: 'ballast_history_failing', values: 0x10 1x29}
      - {series: 'ballast_disagreements_total', values: 0x10 1+1x29}
      - {series: 'ballast_voter_periods_total{voter="a", outcome="missed"}', values: 0x10 1+1x29}
      - {series: 'ballast_loop_mode{loop="oven", mode="safe"}', values: 0x10 1x29}
      - {series: 'ballast_alarm{code="sensor_stale", subject="oven/t1", severity="warning"}', values: _x11 1x29}
      - {series: 'ballast_alarm{code="interlock", subject="overheat", severity="critical"}', values: _x11 1x29}
      - {series: 'ballast_alarm{code="runaway", subject="oven", severity="critical"}', values: _x11 1x29}
      - {series: 'ballast_alarm{code="high_high", subject="oven", severity="critical"}', values: _x11 1x29}
      - {series: 'ballast_alarm{code="readback", subject="oven", severity="critical"}', values: _x11 1x29}
      - {series: 'ballast_alarm{code="saturated", subject="oven", severity="warning"}', values: _x11 1x29}
      - {series: 'ballast_alarm{code="interlock", subject="door-open", severity="warning"}', values: _x11 1x29}
      - {series: 'ballast_interlock_bypassed{interlock="low-flow"}', values: 0x10 1x29}
      - {series: 'ballast_process_state{process="r1", slot="r1", state="cut"}', values: 0x10 1x29}
      - {series: 'ballast_alarm{code="commands_dropped", subject="oven", severity="critical"}', values: _x11 1x29}
      - {series: 'ballast_alarm{code="mqtt_down", subject="voter", severity="critical"}', values: _x11 1x29}
      - {series: 'ballast_alarm{code="mqtt_down", subject="r1", severity="warning"}', values: 1x40}
      - {series: 'ballast_alarm{code="no_last_will", subject="fan", severity="warning"}', values: _x11 1x29}
      - {series: 'ballast_alarm{code="false_commands", subject="r2", severity="warning"}', values: _x11 1x29}
      - {series: 'ballast_agreement_latency_seconds_bucket{le="0.08"}', values: 0+600x10 6000x29}
      - {series: 'ballast_agreement_latency_seconds_bucket{le="0.1"}', values: 0+600x40}
      - {series: 'ballast_agreement_latency_seconds_bucket{le="+Inf"}', values: 0+600x40}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 10m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - {labels: '{alertname="BallastNoVoter"}', value: 1}
          - {labels: '{alertname="BallastLoopNotControlled"}', value: 1}
          - {labels: '{alertname="BallastCommandsDropped"}', value: 1}
          - {labels: '{alertname="BallastVoterWithoutBroker"}', value: 1}
          - {labels: '{alertname="BallastTripped"}', value: 2}
          - {labels: '{alertname="BallastProcessInDanger"}', value: 1}
          - {labels: '{alertname="BallastDeviceNotFollowing"}', value: 1}
          - {labels: '{alertname="BallastProcessAlarm"}', value: 2}
          - {labels: '{alertname="BallastInterlockBypassed"}', value: 1}
          - {labels: '{alertname="BallastNoLastWill"}', value: 1}
          - {labels: '{alertname="BallastFalseCommands"}', value: 1}
          - {labels: '{alertname="BallastNoMargin"}', value: 1}
          - {labels: '{alertname="BallastProcessOut"}', value: 1}
          - {labels: '{alertname="BallastSensorFailing"}', value: 1}
          - {labels: '{alertname="BallastCommandsMissed"}', value: 1}
          - {labels: '{alertname="BallastDisagreement"}', value: 1}
          - {labels: '{alertname="BallastNotRecovering"}', value: 1}
          - {labels: '{alertname="BallastPeriodTooShort"}', value: 1}
          - {labels: '{alertname="BallastHistoryFailing"}', value: 1}

  - name: a loss of the whole group is one alert, and not one for each loop
    interval: 1m
    input_series:
      - {series: 'up{job="ballast"}', values: 1x20 0x9}
      - {series: 'ballast_status_stale', values: 0x10 1x9 stale}
      - {series: 'ballast_quorum', values: 0x20 stale}
      - {series: 'ballast_fault_margin', values: 0x20 stale}
      - {series: 'ballast_loop_mode{loop="oven", mode="safe"}', values: 1x20 stale}
    promql_expr_test:
      - {expr: count by (alertname) (ALERTS), eval_time: 9m, exp_samples: [{labels: '{alertname="BallastNoQuorum"}', value: 1}]}
      - {expr: count by (alertname) (ALERTS), eval_time: 19m, exp_samples: [{labels: '{alertname="BallastNoStatus"}', value: 1}]}
      - {expr: count by (alertname) (ALERTS), eval_time: 29m, exp_samples: [{labels: '{alertname="BallastUnobserved"}', value: 1}]}
