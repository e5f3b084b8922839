package live

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/intake"
	"github.com/ballast-control/ballast/internal/mqttlink"
	"github.com/ballast-control/ballast/internal/site"
	"github.com/ballast-control/ballast/sensors"
)

// feed takes the messages of the sensors that a replica reads, and keeps why
// any of them has no reading.
type feed struct {
	site    *site.Site
	sensors []config.Sensor
	intake  *intake.Intake
	link    *mqttlink.Link
	sense   func(sensor int, result sensors.Result)

	mu     sync.Mutex
	states map[int]*sensorState
	bad    int64
}

type sensorState struct {
	cause string
	// reading says that the last word about the sensor was a number.
	reading bool
	// logged holds when each cause last occurred.
	logged map[string]time.Time
}

// forgetAfter is how long a cause has to stay away before it is logged again.
const forgetAfter = 10 * time.Minute

func openFeed(s *site.Site, sense func(int, sensors.Result)) (*feed, error) {
	f := &feed{site: s, sensors: s.Config.Sensors(), sense: sense, states: map[int]*sensorState{}}
	formats := map[int]sensors.Format{}
	for number, sensor := range s.Group.Sensors() {
		if sensor.Readers.Has(s.Group.Layout().SlotOf(s.Identity.Self)) {
			// The group checks the range, so that one spike does not void a reading.
			format := f.sensors[number].Format
			format.Range = nil
			formats[number], f.states[number] = format, &sensorState{}
		}
	}
	var err error
	if f.intake, err = intake.New(formats, f.take); err != nil {
		return nil, err
	}
	f.link = mqttlink.Open(s.Config, mqttlink.Options{Filters: f.intake.Filters(), Handle: f.intake.Handle}, s.Log)
	return f, nil
}

func (f *feed) take(sensor int, m sensors.Message, result sensors.Result) {
	f.sense(sensor, result)
	if f.remember(sensor, m.At, result) {
		f.site.Log.Warn().Str("sensor", f.sensors[sensor].Label()).Str("topic", m.Topic).Str("payload", intake.Excerpt(m.Payload)).
			Msg("no reading: " + result.Cause)
	}
}

// remember keeps a result's cause, and reports whether it is news.
func (f *feed) remember(sensor int, now time.Time, result sensors.Result) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	state := f.states[sensor]
	if result.Outcome == sensors.Unreadable {
		f.bad++
	}
	if result.Outcome != sensors.Ignored {
		state.reading, state.cause = result.Outcome == sensors.Read, result.Cause
	} else if state.cause == "" && !state.reading {
		state.cause = result.Cause
	} else {
		// A message about something else explains nothing about this sensor.
		return false
	}
	if result.Cause == "" {
		return false
	}
	if state.logged == nil {
		state.logged = map[string]time.Time{}
	}
	last := state.logged[result.Cause]
	state.logged[result.Cause] = now
	return now.Sub(last) > forgetAfter
}

// troubles returns why sensors have no reading, and the count of bad payloads.
func (f *feed) troubles() (causes map[int]string, bad int64) {
	refused := f.link.Refused()
	f.mu.Lock()
	defer f.mu.Unlock()
	causes = map[int]string{}
	for sensor, state := range f.states {
		topic := f.sensors[sensor].Format.Topic
		if slices.ContainsFunc(refused, func(filter string) bool { return sensors.MatchTopic(filter, topic) }) {
			causes[sensor] = "the broker refuses the subscription"
		} else if state.cause != "" {
			causes[sensor] = state.cause
		}
	}
	return causes, f.bad
}

func (f *feed) requestRebirths(ctx context.Context) { f.intake.RequestRebirths(ctx, f.link.Publish) }
