package status

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// Reject takes the reason why a frame under a principal's name could not be
// opened. Such a frame is not authenticated, so it is used only to explain that principal's silence.
func (ag *Aggregator) Reject(now time.Time, principal int, err error) {
	switch {
	case errors.Is(err, wire.ErrVersion):
		ag.rejected[principal] = heard[string]{"speaks another wire version; upgrade all processes together", now}
	case errors.Is(err, wire.ErrOtherShape):
		ag.rejected[principal] = heard[string]{"runs a configuration with other replicas, loops, sensors or period", now}
	case errors.Is(err, wire.ErrForged):
		ag.rejected[principal] = heard[string]{"has other keys; give it its current key file", now}
	}
}

func (ag *Aggregator) mismatch(now time.Time, principal int) string {
	if last := ag.rejected[principal]; now.Sub(last.at) <= ag.silence {
		return last.report
	}
	return ""
}

// clockOffset returns the median of what the slots say of a process's clock, if
// so many say something that liars cannot choose it.
func (ag *Aggregator) clockOffset(now time.Time, process int) *float64 {
	layout := ag.group.Layout()
	var offsets []float64
	var slots spares.Set
	for other := range ag.reports {
		if report := ag.current(now, other); report != nil && !slots.Has(layout.SlotOf(other)) {
			if offset, known := report.Clocks[process]; known {
				offsets, slots = append(offsets, offset.Seconds()), slots.With(layout.SlotOf(other))
			}
		}
	}
	if len(offsets) <= 2*layout.Tolerate {
		return nil
	}
	slices.Sort(offsets)
	return &offsets[len(offsets)/2]
}

// clockAlarm names a clock that is off by more than is tolerated without correction.
// Once raised it stays down to half of that, so that it does not flicker.
func (ag *Aggregator) clockAlarm(p Process) []Alarm {
	if p.ClockOffsetSeconds == nil {
		return nil
	}
	period, offset := ag.config.Group.Period, time.Duration(*p.ClockOffsetSeconds*float64(time.Second))
	limit := max(period/4, 10*time.Millisecond)
	if ag.alarms[alarmKey{"clock_wrong", p.ID}] != nil {
		limit /= 2
	}
	if offset.Abs() <= min(limit, period) {
		return nil
	}
	side, upshot := "ahead of", "is being corrected"
	if offset < 0 {
		side = "behind"
	}
	if offset.Abs() > period {
		upshot = "too far off to correct"
	}
	return []Alarm{alarm("clock_wrong", p.ID, Warning, "the wall clock of %s is %s the group's, and %s", p.ID, side, upshot)}
}

// deploymentAlarms compares the running processes with each other.
func (ag *Aggregator) deploymentAlarms(now time.Time) (alarms []Alarm) {
	ids, all := []string{}, []Vitals{}
	muters := map[string]spares.Set{}
	for process, id := range ag.ids {
		if report := ag.current(now, process); report != nil {
			ids, all = append(ids, id), append(all, report.Vitals)
			for _, muted := range report.Muted {
				muters[muted] = muters[muted].With(ag.group.Layout().SlotOf(process))
			}
		}
	}
	for _, v := range ag.votersInOrder() {
		ids, all = append(ids, config.VoterID), append(all, v.Vitals)
	}
	usual, newest := ag.norms(all)
	for i, v := range all {
		id := ids[i]
		if v.Settings != usual {
			alarms = append(alarms, alarm("settings_differ", id, Warning, "%s runs a configuration with other settings than most of the group", id))
		}
		if v.KeyGeneration < newest {
			alarms = append(alarms, alarm("keys_outdated", id, Warning, "%s does not have the new keys, and will be cut off once they are in force", id))
		}
		if len(v.Unreachable) > 0 {
			alarms = append(alarms, alarm("nats_down", id, Warning, "%s cannot reach the NATS server %s", id, excerpt(List(v.Unreachable))))
		}
	}
	for _, id := range ag.ids {
		if muters[id].Len() > ag.config.Group.Tolerate {
			alarms = append(alarms, alarm("flooding", id, Warning, "%s floods the network, and is not listened to", id))
		}
	}
	// Two voters share a name.
	slices.SortStableFunc(alarms, func(x, y Alarm) int { return cmp.Compare(x.Code, y.Code) })
	return slices.CompactFunc(alarms, func(x, y Alarm) bool { return x.Code == y.Code && x.Subject == y.Subject })
}

// norms returns the commonest settings, this watcher's among equals, and the
// newest keys that more than t processes have.
func (ag *Aggregator) norms(all []Vitals) (settings uint32, keyGeneration int64) {
	settings = ag.group.Config().Settings
	counts, generations := map[uint32]int{}, []int64{}
	for _, v := range all {
		counts[v.Settings]++
		generations = append(generations, v.KeyGeneration)
	}
	for _, v := range all {
		if counts[v.Settings] > counts[settings] {
			settings = v.Settings
		}
	}
	if slices.Sort(generations); len(all) > ag.config.Group.Tolerate {
		keyGeneration = generations[len(all)-1-ag.config.Group.Tolerate]
	}
	return settings, keyGeneration
}
