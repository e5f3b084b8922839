package judge

import (
	"fmt"
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

const (
	// A reading takes up to this long from the sensor to a command, between skewed clocks.
	readingLagPeriods = 3
	// clearingReports is how many good reports it takes to change a verdict on a sensor.
	clearingReports = 3
	// never is a period long before the run.
	never = -1 << 40
)

// sensorRecord is what one sensor has sent, and what the group must have made of it.
type sensorRecord struct {
	controller.Sensor
	// owner names its loop or input. A sensor of an input has the place -1, and is saved and lost along with the first loop.
	owner        string
	loop, place  int
	stalePeriods int64
	// reportedIn is the period of its last new message.
	reportedIn int64
	// dependable says that it cannot be rejected or lost without a fault of its own, as
	// one with a rate limit or with few readers can.
	dependable bool
	// sent are its reports that may still be fresh, oldest first.
	sent []sentReport
	// heard are the periods of the last two good reports that the group must have, latest first.
	heard [2]int64
	// slow says that it does not report in every period.
	slow bool
	// awaited says that the group may have restarted, and may wait for its next report
	// as long as that moves no actuator.
	awaited      bool
	awaitedUntil int64
	// owedReports is how many good reports it still takes to clear a verdict against it.
	owedReports int
	// owedIn is the last period in which there were any.
	owedIn int64
	// madeUpIn is the last period in which the group may have held a reading that it never
	// sent. That stands until the group has heard a report.
	madeUpIn int64
	// goodFrom is the first period of the present run in which the group must have a good reading.
	goodFrom int64
}

type sentReport struct {
	period int64
	value  float64
	// supersedes says that the group must have dropped all earlier reports for this one.
	supersedes bool
}

func newSensorRecords(group *controller.Group) (records []sensorRecord) {
	for _, s := range group.Sensors() {
		records = append(records, sensorRecord{
			Sensor: s, stalePeriods: max(int64(s.Checks.StaleAfter/group.Config().Period), 1), heard: [2]int64{never, never}, madeUpIn: never, owedIn: never,
			dependable: s.Checks.MaxRate == 0 && s.Readers.Len() == group.Layout().Slots,
		})
	}
	sensor := 0
	for i, loop := range group.Config().Loops {
		for place := range len(loop.Measurement.Sensors) + len(loop.Feedforward.Measurement.Sensors) {
			records[sensor].owner, records[sensor].loop, records[sensor].place = loop.Name, i, place
			sensor++
		}
	}
	for _, input := range group.Config().Inputs {
		for range input.Measurement.Sensors {
			records[sensor].owner, records[sensor].place = input.Name, -1
			sensor++
		}
	}
	return records
}

// watchSensors takes the sensors' reports, and holds the group's readings to them.
func (j *Judge) watchSensors(p *Period, judged bool) {
	if p.Truth == nil {
		return
	}
	var views []controller.SensorView
	if judged && p.agreed() != nil {
		views = p.agreed().AllSensors()
	}
	for sensor := range j.sensors {
		s := &j.sensors[sensor]
		if j.noteReports(p, sensor, &j.loops[s.loop]); views == nil {
			continue
		}
		if what := j.judgeReading(p, s, views[sensor]); what != "" {
			j.breach(p, status.Masking, "sensor "+s.owner+"/"+s.Name+" "+what)
		}
	}
	if !slices.ContainsFunc(j.sensors, sensorRecord.isCached) {
		j.tolerance.blindUntil = p.Number + 1 + lyingPeriods
	}
}

// forgedInTurn reports whether the latest forgery makes more than t slots within a minute. For so
// long a replica keeps a contact's change that its peers lack, and it cannot tell a forged one from that.
func (j *Judge) forgedInTurn(p *Period) bool {
	var forged spares.Set
	for process, period := range j.forgedIn {
		if p.Number-period <= int64(time.Minute/j.group.Config().Period)+readingLagPeriods {
			forged = forged.With(process)
		}
	}
	return p.Number < j.lastForged && j.maySpeakFor(forged)
}

func (j *Judge) noteReports(p *Period, sensor int, l *loopRecord) {
	s, spoiled := &j.sensors[sensor], len(p.Lasting.OfSensor(sensor)) > 0
	interrupted, reported := j.beyond || p.Number < j.restartingUntil, false
	// With fewer than 2t+1 readers, a report is taken only if they all got it in the same period.
	shortHanded := j.tolerance.exceeds(j.tolerance.mayBeOut)
	madeUp := p.Number < max(j.forgedUntil, j.outvotedUntil) || j.falsified || s.OnChange && j.forgedInTurn(p)
	for _, r := range p.Truth.Reports {
		// A replica that holds a reading which was made up does not know that it lacks the real one.
		if r.Sensor != sensor || r.Retained && s.reportedIn <= s.madeUpIn {
			continue
		}
		if !r.Retained {
			s.reportedIn = p.Number
		}
		spoiled = spoiled || len(s.Checks.Range) == 2 && !(span{s.Checks.Range[0], s.Checks.Range[1]}).has(r.Value)
		good := !spoiled && !interrupted && s.dependable
		if last := len(s.sent) - 1; r.Retained && last > 2*readingLagPeriods && s.sent[last-2*readingLagPeriods].period > s.reportedIn && good {
			s.sent = s.sent[last-2*readingLagPeriods:] // it never goes stale, and all have had the time to get it
		}
		s.sent, reported = append(s.sent, sentReport{p.Number, r.Value, good && !shortHanded}), true
		if good && !madeUp {
			s.heard, s.owedReports, s.awaited = [2]int64{p.Number, s.heard[0]}, max(s.owedReports-1, 0), false
		}
	}
	for len(s.sent) > 0 && s.sent[0].period < p.Number-s.stalePeriods-readingLagPeriods {
		s.sent = s.sent[1:]
	}
	if s.slow = s.slow || !reported && !spoiled; interrupted {
		s.awaited = s.awaited || s.heard[0]-s.heard[1] < int64(l.Output.Hold/j.group.Config().Period) || s.heard[1] == never
		// Where states may differ in a reading, it takes 2t+1 healthy ones to be sure that t+1 share one.
		disputed := (j.beyond || j.plan.Runs != nil) && p.liars() != 0 && s.heard[0] > p.Number-j.checkpointLagPeriods()
		s.interrupt(p.Number, j.checkpointLagPeriods(), !disputed && l.unknown != exemptNoState && j.remembers(p, l))
	}
	if s.awaited {
		s.awaitedUntil = p.Number + 1
	}
	if madeUp {
		s.heard = [2]int64{never, never}
	}
	// It takes a report to replace a reading that was made up, and a restart may lose that report.
	if madeUp || s.heard[0] == never && (s.madeUpIn == p.Number-1 || interrupted && p.Number <= s.madeUpIn+s.stalePeriods) {
		s.madeUpIn = p.Number
	}
	if s.slow && (spoiled || madeUp) {
		s.owedReports = clearingReports
	}
	if s.owedReports > 0 {
		s.owedIn = p.Number
	}
	fresh := reported && !s.slow || p.Number+readingLagPeriods < s.heard[0]+s.stalePeriods
	if spoiled || !s.dependable || !fresh || s.owedReports > 0 {
		s.goodFrom = p.Number + 1
	}
}

// isCached reports whether every healthy replica must have a report at first hand.
func (s sensorRecord) isCached() bool {
	return s.heard[0] != never && len(s.sent) > 0 && s.sent[len(s.sent)-1].supersedes
}

// interrupt is for a period in which the group may have gone back to its checkpoints.
// Those must hold a slow sensor's report, unless that has only just come. They may
// hold a verdict that has yet to be cleared, or only just was, without the reports against it.
func (s *sensorRecord) interrupt(now, lagPeriods int64, remembered bool) {
	for i := range s.sent {
		s.sent[i].supersedes = false
	}
	if s.owedIn != never && (s.owedIn >= now-lagPeriods-1 || !remembered) {
		s.owedReports = clearingReports
	}
	if !s.slow || !remembered {
		s.heard = [2]int64{never, never}
	}
	for s.heard[0] > now-lagPeriods {
		s.heard = [2]int64{s.heard[1], never}
	}
}

// lately spans the reports that the group may be going by, and their periods.
func (s *sensorRecord) lately(now int64) (values, periods span) {
	values, periods = emptySpan, emptySpan
	for _, r := range slices.Backward(s.sent) {
		values, periods = values.with(r.value), periods.with(float64(r.period))
		if r.supersedes && r.period <= now-readingLagPeriods {
			break
		}
	}
	return values, periods
}

// judgeReading returns what is wrong with the group's view of a sensor, or "". Liars can outvote the rest of 2t readers or fewer.
func (j *Judge) judgeReading(p *Period, s *sensorRecord, view controller.SensorView) string {
	if p.Number <= s.madeUpIn+readingLagPeriods || s.Readers.Len() <= 2*j.group.Layout().Tolerate {
		return ""
	}
	if view.Value == nil {
		if view.Condition == sensors.Silent && p.Number >= max(s.goodFrom, s.awaitedUntil)+readingLagPeriods && !j.recovering(p) {
			return "counts as silent, though its last report is still fresh"
		}
		return ""
	}
	lately, periods := s.lately(p.Number)
	switch {
	case lately == emptySpan:
		return "counts as fresh, though its last report is stale"
	case !lately.has(*view.Value):
		return fmt.Sprintf("is taken to read %.6g, though it has sent %v", *view.Value, lately)
	case s.place < 0:
		return ""
	}
	if taken := p.agreed().State[s.loop].Sensors[s.place].Plausible.Period - j.first; !periods.widened(readingLagPeriods).has(float64(taken)) {
		return fmt.Sprintf("has a reading dated to period %d, though it reported in %v", taken, periods)
	}
	return ""
}

// goodFrom returns the period since which most of some sensors have been good.
func goodFrom(records []sensorRecord) int64 {
	var buffer [8]int64
	periods := buffer[:0]
	for i := range records {
		periods = append(periods, records[i].goodFrom)
	}
	slices.Sort(periods)
	return periods[len(periods)/2]
}

// mayBeFresh reports whether the group may have a fresh reading of any of some sensors.
func mayBeFresh(records []sensorRecord, now int64) bool {
	for i := range records {
		if s := &records[i]; len(s.sent) > 0 || now <= s.madeUpIn+s.stalePeriods+readingLagPeriods {
			return true
		}
	}
	return false
}
