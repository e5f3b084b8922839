package status

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
)

// settling is how long a new aggregator tells of no alarm, while the group starts,
// unless it has seen all well before then.
const settling = 5 * time.Second

type alarmKey struct{ code, subject string }

// raiseAlarms adds the group's alarms to those of the process, and tells of those that came and went.
func (ag *Aggregator) raiseAlarms(now time.Time, s *Status, ofProcess []Alarm) {
	all := slices.Concat(ofProcess, ag.groupAlarms(s), ag.outputAlarms(), ag.loopAlarms(s), ag.inputAlarms(s), ag.processAlarms(now, s), ag.deploymentAlarms(now))
	slices.SortStableFunc(all, func(x, y Alarm) int {
		return cmp.Or(cmp.Compare(x.rank(), y.rank()), cmp.Compare(x.Severity, y.Severity))
	})
	ag.settled = ag.settled || !s.Stale && !slices.ContainsFunc(all, func(a Alarm) bool { return !a.Process }) || now.Sub(ag.started) >= max(settling, 2*ag.silence)
	before := ag.alarms
	s.Alarms, s.Shelved, ag.alarms = []Alarm{}, ag.shelves(s.Time), make(map[alarmKey]*raised, len(all))
	for _, alarm := range all {
		key := alarmKey{alarm.Code, alarm.Subject}
		shelf := slices.IndexFunc(s.Shelved, func(shelf Shelf) bool { return alarmKey{shelf.Code, shelf.Subject} == key })
		if shelf >= 0 {
			s.Shelved[shelf].Active = alarm.Active
			delete(before, key)
			continue
		}
		if !alarm.Active {
			s.Alarms = append(s.Alarms, alarm)
			continue
		}
		r := cmp.Or(before[key], &raised{since: now.UTC()})
		if delete(before, key); alarm.Since.IsZero() {
			alarm.Since = r.since
		}
		if ag.alarms[key] = r; ag.fleeting(now, s, alarm) {
			continue
		}
		// The roster's own event has said why a process is cut.
		if s.Alarms = append(s.Alarms, alarm); r.told != alarm.Text && ag.settled && alarm.Code != "process_cut" {
			r.told = alarm.Text
			ag.tell(s.Period, alarm.Code, alarm.Subject, alarm.Severity, alarm.Text)
		}
	}
	for _, alarm := range ag.status.Alarms {
		if r := before[alarmKey{alarm.Code, alarm.Subject}]; r != nil && r.told != "" {
			ag.tell(s.Period, "cleared", alarm.Subject, Info, "no longer so: "+r.told)
		}
	}
}

// rank puts the alarms that are gone after the others.
func (a Alarm) rank() int {
	if a.Active {
		return 0
	}
	return 1
}

func (ag *Aggregator) shelves(now time.Time) []Shelf {
	shelves := []Shelf{}
	for _, key := range slices.Sorted(maps.Keys(ag.record.Shelves)) {
		if code, subject, _ := strings.Cut(key, " "); ag.record.Shelves[key].Covers(now) {
			shelves = append(shelves, Shelf{Code: code, Subject: subject, Until: ag.record.Shelves[key].Until.UTC()})
		}
	}
	return shelves
}

// fleeting holds back the alarms that a single late period would raise, or switches that do not move at the same moment.
// A new aggregator cannot tell for how long a switch has differed, and lists it.
func (ag *Aggregator) fleeting(now time.Time, s *Status, a Alarm) bool {
	const delay, switching = 250 * time.Millisecond, 2 * time.Second
	if owner, _, _ := strings.Cut(a.Subject, "/"); a.Code == "sensor_deviant" && ag.settled && now.Sub(a.Since) < switching {
		return slices.ContainsFunc(s.Inputs, func(in Input) bool { return in.Name == owner && in.Binary })
	}
	return (a.Code == "no_quorum" || a.Code == "loop_holding") && now.Sub(a.Since) < delay && ag.config.Group.Period < delay
}

// raised is an alarm that holds, and the text that was last told of it.
type raised struct {
	since time.Time
	told  string
}

func alarm(code, subject string, severity Severity, format string, args ...any) Alarm {
	return Alarm{Code: code, Subject: subject, Severity: severity, Text: fmt.Sprintf(format, args...), Active: true}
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

func (ag *Aggregator) outputAlarms() (alarms []Alarm) {
	refused, noWill := map[int]bool{}, map[int]bool{}
	for _, v := range ag.voters {
		for _, output := range v.report.Refused {
			refused[output] = true
		}
		for _, output := range v.report.NoWill {
			noWill[output] = true
		}
	}
	for i, output := range ag.outputs {
		if a := output.Actuator; a != nil && refused[i] {
			alarms = append(alarms, alarm("commands_dropped", output.Name, Critical, "the MQTT broker drops the voter's commands on %s", a.Topic))
		} else if a != nil && noWill[i] {
			alarms = append(alarms, alarm("no_last_will", output.Name, Warning, "the MQTT broker does not take the voter's last will for %s", a.Topic))
		}
	}
	return alarms
}

func (ag *Aggregator) loopAlarms(s *Status) (alarms []Alarm) {
	for i, loop := range s.Loops {
		for _, mode := range []controller.Mode{controller.Holding, controller.Safe} {
			if loop.Mode == mode.String() {
				alarms = append(alarms, alarm("loop_"+loop.Mode, loop.Name, Critical, "%s", ModeChange(ag.config.Group.Loops[i], mode)))
			}
		}
		alarms = append(alarms, sensorAlarms(s, loop.Name, loop.Sensors)...)
	}
	return alarms
}

// inputAlarms leaves a device that has not reported its state to the read-back's own alarm.
func (ag *Aggregator) inputAlarms(s *Status) (alarms []Alarm) {
	for i, input := range s.Inputs {
		if ag.config.Inputs[i].ReadbackOf < 0 || input.Sensors[0].State != "stale" {
			alarms = append(alarms, sensorAlarms(s, input.Name, input.Sensors)...)
		}
	}
	return alarms
}

func sensorAlarms(s *Status, owner string, sensors []Sensor) (alarms []Alarm) {
	for _, sensor := range sensors {
		if label := owner + "/" + sensor.Name; sensor.State != "ok" && s.Quorum {
			alarms = append(alarms, alarm("sensor_"+sensor.State, label, Warning, "sensor %s %s", label, sensor.Cause))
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
