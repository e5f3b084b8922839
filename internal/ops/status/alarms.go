package status

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
)

// settling is how long a new aggregator tells of no alarm, while the group starts,
// unless it has seen all well before then.
const settling = 5 * time.Second

type alarmKey struct{ code, subject string }

// raiseAlarms works out the alarms that hold, and tells of those that came and went.
func (ag *Aggregator) raiseAlarms(now time.Time, s *Status) {
	s.Alarms = append([]Alarm{}, slices.Concat(ag.groupAlarms(s), ag.loopAlarms(s), ag.processAlarms(now, s), ag.deploymentAlarms(now))...)
	slices.SortStableFunc(s.Alarms, func(x, y Alarm) int { return cmp.Compare(x.Severity, y.Severity) })
	ag.settled = ag.settled || len(s.Alarms) == 0 || now.Sub(ag.started) >= max(settling, 2*ag.silence)
	before := ag.alarms
	ag.alarms = make(map[alarmKey]*raised, len(s.Alarms))
	for i := range s.Alarms {
		alarm := &s.Alarms[i]
		key := alarmKey{alarm.Code, alarm.Subject}
		r := before[key]
		if delete(before, key); r == nil {
			r = &raised{since: now.UTC()}
		}
		if alarm.Since, ag.alarms[key] = r.since, r; ag.fleeting(now, *alarm) {
			continue
		}
		// The roster's own event has said why a process is cut.
		if r.told != alarm.Text && ag.settled && alarm.Code != "process_cut" {
			r.told = alarm.Text
			ag.tell(s.Period, alarm.Code, alarm.Subject, alarm.Severity, alarm.Text)
		}
	}
	s.Alarms = slices.DeleteFunc(s.Alarms, func(a Alarm) bool { return ag.fleeting(now, a) })
	for _, alarm := range ag.status.Alarms {
		if r := before[alarmKey{alarm.Code, alarm.Subject}]; r != nil && r.told != "" {
			ag.tell(s.Period, "cleared", alarm.Subject, Info, "no longer so: "+r.told)
		}
	}
}

// fleeting holds back the alarms that a single late period would raise.
func (ag *Aggregator) fleeting(now time.Time, a Alarm) bool {
	const delay = 250 * time.Millisecond
	return (a.Code == "no_quorum" || a.Code == "loop_holding") && now.Sub(a.Since) < delay && ag.config.Group.Period < delay
}

// raised is an alarm that holds, and the text that was last told of it.
type raised struct {
	since time.Time
	told  string
}

func alarm(code, subject string, severity Severity, format string, args ...any) Alarm {
	return Alarm{Code: code, Subject: subject, Severity: severity, Text: fmt.Sprintf(format, args...)}
}

func (ag *Aggregator) groupAlarms(s *Status) (alarms []Alarm) {
	switch {
	case s.Stale:
		alarms = append(alarms, alarm("no_status", "", Critical, "fewer than %d replicas report alike, so the group's state is unknown", s.Tolerate+1))
	case !s.Quorum:
		alarms = append(alarms, alarm("no_quorum", "", Critical, "fewer than %d slots are working, so nothing is controlled", ag.group.Layout().Quorum()))
	case s.Margin == 0:
		alarms = append(alarms, alarm("no_margin", "", Warning, "one more faulty replica would stop control"))
	}
	switch running := len(s.Voters); {
	case running == 0:
		alarms = append(alarms, alarm("voter_down", "", Critical, "no voter is running, so no command reaches an actuator"))
	case running < ag.config.Voters:
		alarms = append(alarms, alarm("voter_down", "", Warning, "only one of the two voters is running"))
	}
	var mqtt, disk string
	for _, v := range ag.voters {
		mqtt, disk = max(mqtt, v.report.MQTT), max(disk, v.report.Disk)
	}
	if mqtt != "" {
		alarms = append(alarms, alarm("mqtt_down", config.VoterID, Critical, "a voter has no connection to the MQTT broker"))
	}
	if disk != "" {
		alarms = append(alarms, alarm("disk_failing", config.VoterID, Warning, "a voter cannot save its state: %s", excerpt(disk)))
	}
	return alarms
}

func (ag *Aggregator) loopAlarms(s *Status) (alarms []Alarm) {
	refused, noWill := map[int]bool{}, map[int]bool{}
	for _, v := range ag.voters {
		for _, loop := range v.report.Refused {
			refused[loop] = true
		}
		for _, loop := range v.report.NoWill {
			noWill[loop] = true
		}
	}
	for i, loop := range s.Loops {
		if a := ag.config.Loops[i].Actuator; a != nil && refused[i] {
			alarms = append(alarms, alarm("commands_dropped", loop.Name, Critical, "the MQTT broker drops the voter's commands on %s", a.Topic))
		} else if a != nil && noWill[i] {
			alarms = append(alarms, alarm("no_last_will", loop.Name, Warning, "the MQTT broker does not take the voter's last will for %s", a.Topic))
		}
		for _, mode := range []controller.Mode{controller.Holding, controller.Safe} {
			if loop.Mode == mode.String() {
				alarms = append(alarms, alarm("loop_"+loop.Mode, loop.Name, Critical, "%s", ModeChange(ag.config.Group.Loops[i], mode)))
			}
		}
		for _, sensor := range loop.Sensors {
			if label := loop.Name + "/" + sensor.Name; sensor.State != "ok" && s.Quorum {
				alarms = append(alarms, alarm("sensor_"+sensor.State, label, Warning, "sensor %s %s", label, sensor.Cause))
			}
		}
	}
	return alarms
}

func (ag *Aggregator) processAlarms(now time.Time, s *Status) (alarms []Alarm) {
	if mismatch := ag.mismatch(now, len(ag.ids)); mismatch != "" {
		alarms = append(alarms, alarm("process_mismatch", config.VoterID, Warning, "a voter %s", mismatch))
	}
	for process, p := range s.Processes {
		report := ag.current(now, process)
		// The time that a liar gives is no reason to look at its clock.
		if class, _ := ag.diagnosis.Class(process); !class.Covers(faultmodel.Wrong | faultmodel.Inconsistent) {
			alarms = append(alarms, ag.clockAlarm(p)...)
		}
		alarms = append(alarms, ag.modelAlarm(process)...)
		if report == nil {
			if mismatch := ag.mismatch(now, process); mismatch != "" {
				alarms = append(alarms, alarm("process_mismatch", p.ID, Warning, "%s %s", p.ID, mismatch))
			} else {
				alarms = append(alarms, alarm("process_down", p.ID, Warning, "%s is down", p.ID))
			}
			continue
		}
		if p.State == Cut {
			alarms = append(alarms, alarm("process_cut", p.ID, Warning, "%s is cut off: it %s", p.ID, p.Reason))
		}
		if p.FalseCommands {
			alarms = append(alarms, alarm("false_commands", p.ID, Warning, "%s %s", p.ID, falseCommands))
		}
		if report.MQTT != "" {
			alarms = append(alarms, alarm("mqtt_down", p.ID, Warning, "%s has no connection to the MQTT broker", p.ID))
		}
		if report.Disk != "" {
			alarms = append(alarms, alarm("disk_failing", p.ID, Warning, "%s cannot save its state: %s", p.ID, excerpt(report.Disk)))
		}
	}
	return alarms
}
