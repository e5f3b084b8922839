# Prometheus alert rules for Ballast. They expect the scrape job to be named "ballast".
# Critical is a loss of control, or of the knowledge of it, or a process in danger.
# Warning is a loss of redundancy, or a process that needs a look.
groups:
  - name: ballast
    rules:
      - alert: BallastUnobserved
        expr: up{job="ballast"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The dashboard cannot be scraped, so the group's state is unknown. Control does not depend on it.

      - alert: BallastNoStatus
        expr: ballast_status_stale == 1
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: Too few replicas report alike, so the group's state is unknown.

      - alert: BallastNoQuorum
        expr: ballast_quorum == 0 and ballast_status_stale == 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: Too few slots work. Outputs hold, and then go to their safe values.

      - alert: BallastNoVoter
        expr: ballast_voters == 0 and ballast_status_stale == 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: No voter is running, so no command reaches an actuator.

      - alert: BallastLoopNotControlled
        expr: ballast_loop_mode{mode=~"holding|safe"} == 1 and ignoring (loop, mode) ballast_quorum == 1
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: Loop {{ $labels.loop }} is {{ $labels.mode }}, for want of readings.

      - alert: BallastBeyondModel
        expr: ballast_alarm{code="beyond_model"} == 1
        labels: {severity: critical}
        annotations:
          summary: Process {{ $labels.subject }} fails in a way that the fault model does not cover.

      - alert: BallastCommandsDropped
        expr: ballast_alarm{code="commands_dropped"} == 1
        labels: {severity: critical}
        annotations:
          summary: The MQTT broker drops the commands of loop {{ $labels.subject }}. Check its access rules.

      - alert: BallastVoterWithoutBroker
        expr: ballast_alarm{code="mqtt_down", severity="critical"} == 1
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: A voter has no connection to the MQTT broker, so its commands reach no actuator.

      - alert: BallastTripped
        expr: ballast_alarm{code=~"interlock|runaway", severity="critical"} == 1
        labels: {severity: critical}
        annotations:
          summary: The {{ $labels.code }} {{ $labels.subject }} has tripped. The status gives the cause.

      - alert: BallastProcessInDanger
        expr: ballast_alarm{code=~"low_low|high_high"} == 1
        labels: {severity: critical}
        annotations:
          summary: The value of {{ $labels.subject }} is beyond its {{ $labels.code }} limit.

      - alert: BallastDeviceNotFollowing
        expr: ballast_alarm{code="readback"} == 1
        labels: {severity: critical}
        annotations:
          summary: The device of loop {{ $labels.subject }} does not report the state that it was sent.

      - alert: BallastProcessAlarm
        expr: ballast_alarm{code=~"low|high|deviation|saturated|interlock", severity="warning"} == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The alarm {{ $labels.code }} holds for {{ $labels.subject }}.

      - alert: BallastInterlockBypassed
        expr: ballast_interlock_bypassed == 1
        labels: {severity: warning}
        annotations:
          summary: Interlock {{ $labels.interlock }} is bypassed, and protects nothing meanwhile.

      - alert: BallastNoLastWill
        expr: ballast_alarm{code="no_last_will"} == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The actuator of loop {{ $labels.subject }} would not get its safe value if the voter died.

      - alert: BallastFalseCommands
        expr: ballast_alarm{code="false_commands"} == 1
        labels: {severity: warning}
        annotations:
          summary: Process {{ $labels.subject }} keeps sending the voter other commands than its peers do.

      - alert: BallastNoMargin
        expr: ballast_fault_margin == 0 and ballast_quorum == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: One more faulty replica would stop control.

      - alert: BallastProcessOut
        expr: sum without (state) (ballast_process_state{state=~"down|cut"}) == 1 and ignoring (process, slot) ballast_status_stale == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Process {{ $labels.process }} is down or cut off.

      - alert: BallastSensorFailing
        expr: max without (code) (ballast_alarm{code=~"sensor_.*"}) == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Sensor {{ $labels.subject }} is stale, invalid or far from its peers.

      - alert: BallastCommandsMissed
        expr: increase(ballast_voter_periods_total{outcome="missed"}[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: A period went without a command in the last 5 minutes.

      - alert: BallastDisagreement
        expr: increase(ballast_disagreements_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Healthy replicas disagreed on readings, so some process is equivocating or the network is losing frames.

      - alert: BallastNotRecovering
        expr: ballast_recovering == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The replicas' states have come apart, and have not come together again.

      - alert: BallastPeriodTooShort
        expr: histogram_quantile(0.99, rate(ballast_agreement_latency_seconds_bucket[5m])) > 0.8 * ballast_period_seconds
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Agreement takes most of the period. Lengthen the period, or unload the machines.

      - alert: BallastHistoryFailing
        expr: ballast_history_failing == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: History is not being saved. The page and the dashboard's log say why.
