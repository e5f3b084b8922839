package status

import (
	"cmp"
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/sensors"
)

// Input is a named input.
type Input struct {
	Name   string `json:"name"`
	Binary bool   `json:"binary"`
	// Value is 1 or 0 for a binary one.
	Value       *float64           `json:"value"`
	Unit        string             `json:"unit,omitempty"`
	Compute     string             `json:"compute,omitempty"`
	Sensors     []Sensor           `json:"sensors"`
	AlarmLimits map[string]float64 `json:"alarm_limits,omitempty"`
}

// Trip is the state of an interlock, or of a loop's runaway check.
type Trip struct {
	Tripped bool `json:"tripped"`
	// Latched says that it stays tripped until it is reset.
	Latched bool `json:"latched"`
	// Cause is the first, and Since the time of that, while it is tripped.
	Cause string    `json:"cause,omitempty"`
	Since time.Time `json:"since,omitzero"`
}

// Interlock is an interlock.
type Interlock struct {
	Name  string   `json:"name"`
	When  string   `json:"when"`
	Loops []string `json:"loops"`
	Latch bool     `json:"latch"`
	Trip
	// Condition is nil if it has no value.
	Condition *bool `json:"condition"`
	// Stands explains the cause as it is now, if there is one that keeps a reset from working.
	Stands string `json:"stands,omitempty"`
	// TripsAt is when a delay that is running ends.
	TripsAt          time.Time `json:"trips_at,omitzero"`
	BypassedUntil    time.Time `json:"bypassed_until,omitzero"`
	MaxBypassSeconds float64   `json:"max_bypass_seconds"`
}

func alarmLimits(a controller.Alarms) map[string]float64 {
	if a.LowLow == nil && a.Low == nil && a.High == nil && a.HighHigh == nil && a.Deviation == 0 {
		return nil
	}
	limits := map[string]float64{}
	for code, limit := range map[string]*float64{"low_low": a.LowLow, "low": a.Low, "high": a.High, "high_high": a.HighHigh} {
		if limit != nil {
			limits[code] = *limit
		}
	}
	if a.Deviation > 0 {
		limits["deviation"] = a.Deviation
	}
	return limits
}

// describeInputs is told the number of the first input's first sensor.
func (ag *Aggregator) describeInputs(now time.Time, s *Status, number int) {
	for i, spec := range ag.config.Group.Inputs {
		outside := ag.config.Inputs[i]
		input := Input{Name: spec.Name, Binary: outside.Binary, Unit: outside.Unit, Compute: spec.Compute, AlarmLimits: alarmLimits(spec.Alarms)}
		var view controller.InputView
		if !s.Stale {
			view = ag.shared.Inputs[i]
		}
		input.Value, input.Sensors = view.Value, ag.describeSensors(now, outside.Sensors, view.Sensors, number)
		for j, sensor := range view.Sensors {
			if input.Binary && sensor.Condition == sensors.Outvoted {
				input.Sensors[j].Cause = "differs from most of its peers"
			}
		}
		s.Inputs, number = append(s.Inputs, input), number+len(outside.Sensors)
	}
}

// describeProtection fills in the trips, and returns the alarms of the process. While the
// status is stale they are as last reported, since a trip does not end for want of news.
func (ag *Aggregator) describeProtection(s *Status) (alarms []Alarm) {
	states, loops := map[alarmKey]controller.AlarmState{}, map[string]*Loop{}
	for i := range s.Loops {
		loops[s.Loops[i].Name] = &s.Loops[i]
	}
	var view controller.View
	if ag.shared != nil {
		view = ag.shared.View
	}
	for _, state := range view.Alarms {
		if states[alarmKey{state.Code, state.Subject}] = state; state.Code != "interlock" {
			alarms = append(alarms, ag.listed(s, state, ag.describeAlarm(state, loops[state.Subject], s.Inputs))...)
		}
	}
	for i, spec := range ag.config.Group.Loops {
		if state := states[alarmKey{"runaway", spec.Name}]; spec.Runaway != nil {
			s.Loops[i].Runaway = new(ag.describeTrip(state, ag.runawayCause(state, &s.Loops[i])))
		}
	}
	for i, spec := range ag.config.Group.Interlocks {
		var own controller.InterlockView
		if ag.shared != nil {
			own = view.Interlocks[i]
		}
		interlock, raised := ag.describeInterlock(s, spec, own, states[alarmKey{"interlock", spec.Name}])
		s.Interlocks, alarms = append(s.Interlocks, interlock), append(alarms, raised...)
	}
	ag.blameTrips(s, loops)
	return alarms
}

func (ag *Aggregator) describeTrip(state controller.AlarmState, cause string) Trip {
	if !state.Active {
		return Trip{}
	}
	return Trip{Tripped: true, Latched: state.Trip != 0, Cause: cause, Since: ag.group.StartOf(state.Raised).UTC()}
}

const inDoubt = "its state was lost or corrupt, so it may have been tripped"

func (ag *Aggregator) describeInterlock(s *Status, spec controller.Interlock, view controller.InterlockView, state controller.AlarmState) (k Interlock, alarms []Alarm) {
	cause, severity := view.Why, Warning
	if state.Cause == controller.InDoubt {
		cause = inDoubt
	}
	if view.Unheard != 0 {
		cause = "its sensors have not reported since the group started"
		state = controller.AlarmState{Code: "interlock", Subject: spec.Name, Active: true, Raised: view.Unheard}
	}
	if spec.Latch || view.Unheard != 0 || state.Cause == controller.NoValue {
		severity = Critical
	}
	k = Interlock{
		Name: spec.Name, When: spec.When, Loops: append([]string{}, spec.Loops...), Latch: spec.Latch,
		Trip: ag.describeTrip(state, cause), MaxBypassSeconds: spec.MaxBypass.Seconds(),
	}
	if s.Quorum {
		k.Condition, k.Stands = view.Condition, view.Stands
	}
	if state.Due != 0 && !state.Active {
		k.TripsAt = ag.group.StartOf(state.Due).UTC()
	}
	alarms = ag.listed(s, state, alarm("interlock", spec.Name, severity, "interlock %s has tripped: %s", spec.Name, cause))
	if span := ag.record.Bypasses[spec.Name]; view.Bypassed && span.Covers(s.Time) {
		k.BypassedUntil = span.Until.UTC()
		bypass := alarm("bypassed", spec.Name, Warning, "interlock %s is bypassed for %s, and protects nothing meanwhile", spec.Name, Duration(span.Until.Sub(span.From)))
		bypass.Since = span.From.UTC()
		alarms = append(alarms, bypass)
	}
	return k, alarms
}

// blameTrips names what has tripped each loop, the first cause first. A loop's own runaway goes by the loop's name.
func (ag *Aggregator) blameTrips(s *Status, loops map[string]*Loop) {
	type cause struct {
		name  string
		since time.Time
		loops []string
	}
	var causes []cause
	inner := map[string]string{}
	for _, l := range s.Loops {
		if l.Runaway != nil && l.Runaway.Tripped {
			causes = append(causes, cause{l.Name, l.Runaway.Since, []string{l.Name}})
		}
		if l.SetpointFrom != "" {
			inner[l.SetpointFrom] = l.Name
		}
	}
	for _, k := range s.Interlocks {
		if k.Tripped {
			causes = append(causes, cause{k.Name, k.Since, k.Loops})
		}
	}
	slices.SortStableFunc(causes, func(a, b cause) int { return a.since.Compare(b.since) })
	for _, c := range causes {
		for _, name := range c.loops {
			for l := loops[name]; l != nil && !slices.Contains(l.TrippedBy, c.name); l = loops[inner[l.Name]] {
				l.TrippedBy = append(l.TrippedBy, c.name)
			}
		}
	}
}

// listed completes an alarm of the process, and returns it unless it is not to be listed.
func (ag *Aggregator) listed(s *Status, state controller.AlarmState, a Alarm) []Alarm {
	if state.Raised == 0 || a.Text == "" {
		return nil
	}
	a.Since, a.Process = ag.group.StartOf(state.Raised).UTC(), true
	// One that came and went between two reports is shown as active once, so that it is told of.
	a.Active = state.Active || ag.describedIn != 0 && state.Raised > ag.describedIn
	if a.Acknowledged = ag.record.Acknowledged(overrides.AlarmKey(a.Code, a.Subject), a.Since, s.Time); a.Acknowledged && !a.Active {
		return nil
	}
	return []Alarm{a}
}

// describeAlarm words an alarm of a loop or, if that is nil, of an input. The words do not change while it lasts.
func (ag *Aggregator) describeAlarm(state controller.AlarmState, loop *Loop, inputs []Input) Alarm {
	code, name := state.Code, state.Subject
	var limit string
	if at := slices.IndexFunc(inputs, func(in Input) bool { return in.Name == name }); at >= 0 {
		limit = Quantity(new(inputs[at].AlarmLimits[code]), inputs[at].Unit)
	} else if loop != nil {
		limit = Quantity(new(loop.AlarmLimits[code]), loop.Unit)
	}
	switch code {
	case "low_low":
		return alarm(code, name, Critical, "%s is below its low-low limit, %s", name, limit)
	case "low":
		return alarm(code, name, Warning, "%s is below its low limit, %s", name, limit)
	case "high":
		return alarm(code, name, Warning, "%s is above its high limit, %s", name, limit)
	case "high_high":
		return alarm(code, name, Critical, "%s is above its high-high limit, %s", name, limit)
	case "deviation":
		return alarm(code, name, Warning, "%s is more than %s from its setpoint", name, limit)
	case "saturated":
		return alarm(code, name, Warning, "the output of %s sits at a limit, and the value is not coming closer to the setpoint", name)
	case "readback":
		return alarm(code, name, Critical, "the device of %s does not report the state that it was sent", name)
	case "runaway":
		return alarm(code, name, Critical, "loop %s has tripped on a runaway: %s", name, ag.runawayCause(state, loop))
	default:
		return Alarm{}
	}
}

func (ag *Aggregator) runawayCause(state controller.AlarmState, loop *Loop) string {
	if state.Raised == 0 || loop == nil {
		return ""
	}
	i, _ := ag.config.LoopIndex(loop.Name)
	spec := cmp.Or(ag.config.Group.Loops[i].Runaway, &controller.Runaway{})
	rate := "by " + Quantity(&spec.Change, loop.Unit) + " in " + Duration(spec.Within)
	at := Quantity(new(state.Evidence[loop.Name]), loop.Unit)
	switch state.Cause {
	case controller.NoResponse:
		return "full output did not move the value " + rate + ", at " + at
	case controller.RanOn:
		return "with the output off, the value ran on " + rate + ", to " + at
	default:
		return inDoubt
	}
}
