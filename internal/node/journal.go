package node

import (
	"cmp"
	"time"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/node/site"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// journal logs what changes in a replica's own view of the group, once each time.
type journal struct {
	site *site.Site
	// group is silenced where a supervisor logs the same for all replicas.
	group       zerolog.Logger
	period      int64
	last        status.Shared
	drops       dropLog
	corruptions corruptionLog
	// clockWrong counts the reports running in which the clock was too far off.
	clockWrong int
}

func newJournal(s *site.Site, narrate bool) *journal {
	j := &journal{site: s, group: zerolog.Nop(), drops: dropLog{log: s.Log}, corruptions: corruptionLog{log: s.Log}}
	if narrate {
		j.group = s.Log
	}
	return j
}

func (j *journal) note(period int64, shared *status.Shared, own *status.Report) {
	j.corruptions.note(own.Corruptions, "it has started afresh, from its checkpoint and its peers")
	if period == j.period {
		return
	}
	j.drops.note(own.Drops)
	j.noteClock(own.Clocks[j.site.Identity.Self])
	if shared.Agreed && !j.last.Agreed {
		j.group.Info().Msg("in agreement with a quorum")
	} else if !shared.Agreed && j.last.Agreed {
		j.group.Warn().Msg("no quorum")
	}
	for _, c := range shared.Changes {
		j.event(c.Kind == spares.Cut).Msg(status.Change(j.site.Group, c))
	}
	if shared.Orders != j.last.Orders {
		if record, err := overrides.Open(shared.Orders, j.site.Group.Config().OperatorKey); err == nil && record.Revision > 0 {
			j.group.Info().Int64("revision", record.Revision).Int64("agreed_in", period).Msg("the operator " + record.Last)
		}
	}
	for i, was := range j.last.Loops {
		j.noteLoop(j.site.Config.Group.Loops[i], j.site.Config.Loops[i], was, shared.Loops[i])
	}
	j.noteAlarms(shared)
	j.period, j.last = period, *shared
}

// noteAlarms tells of each alarm of the process as it comes and goes.
func (j *journal) noteAlarms(shared *status.Shared) {
	was := map[[2]string]bool{}
	for _, a := range j.last.Alarms {
		was[[2]string{a.Code, a.Subject}] = a.Active
	}
	for _, a := range shared.Alarms {
		if key := [2]string{a.Code, a.Subject}; a.Active && !was[key] {
			event := j.group.Warn()
			for name, value := range a.Evidence {
				event = event.Float64("value."+name, value)
			}
			event.Msgf("alarm %s %s is raised", a.Code, a.Subject)
		} else if a.Active {
			delete(was, key)
		}
	}
	for _, a := range j.last.Alarms {
		if was[[2]string{a.Code, a.Subject}] {
			j.group.Info().Msgf("alarm %s %s is gone", a.Code, a.Subject)
		}
	}
}

// noteClock waits out a stall or a corruption, which also make the clock look wrong.
func (j *journal) noteClock(ahead time.Duration) {
	const confirmReports = 10
	if j.clockWrong++; ahead.Abs() <= j.site.Config.Group.Period {
		j.clockWrong = 0
	} else if j.clockWrong == confirmReports {
		j.site.Log.Error().Str("ahead", ahead.String()).Msg("this machine's clock is too far from the group's to be corrected; set it")
	}
}

func (j *journal) noteLoop(spec controller.Loop, outside config.Loop, was, is controller.LoopView) {
	if is.Mode != was.Mode {
		j.event(is.Mode > controller.Manual).Msg(status.ModeChange(spec, is.Mode))
	}
	for i, sensor := range is.Sensors {
		if sensor.Condition != was.Sensors[i].Condition {
			j.event(sensor.Condition != sensors.Good).Msgf("sensor %s %s", outside.Sensors[i].Label(), cmp.Or(status.Trouble(sensor.Condition), "is good"))
		}
	}
}

func (j *journal) event(bad bool) *zerolog.Event {
	if bad {
		return j.group.Warn()
	}
	return j.group.Info()
}

// dropLog warns of bad frames at most once a minute, so that a flood cannot fill the log.
type dropLog struct {
	log  zerolog.Logger
	told int64
	at   time.Time
}

func (d *dropLog) note(drops wire.Drops) {
	if bad := drops.Total() - drops.Untimely - drops.Repeated; bad > d.told && time.Since(d.at) > time.Minute {
		d.told, d.at = bad, time.Now()
		d.log.Warn().Int64("malformed", drops.Malformed).Int64("forged", drops.Forged).Int64("mismatched", drops.Mismatched).
			Int64("excess", drops.Excess).Msg("dropped bad frames; if a process has another configuration, version or keys, `ballast status` names it")
	}
}

// corruptionLog tells when a process has found its memory overwritten.
type corruptionLog struct {
	log  zerolog.Logger
	told int64
}

func (c *corruptionLog) note(count int64, upshot string) {
	if count > c.told {
		c.told = count
		c.log.Error().Int64("times", count).Msg("this process found its memory corrupted; " + upshot)
	}
}
