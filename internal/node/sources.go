package node

import (
	"cmp"
	"maps"
	"sync"
	"time"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/device"
	"github.com/ballast-control/ballast/internal/node/site"
	"github.com/ballast-control/ballast/sensors"
)

// sources are where a replica's readings come from. They keep the cause for each
// sensor that has no reading.
type sources struct {
	site    *site.Site
	sensors []config.Sensor
	all     []device.Source

	mu     sync.Mutex
	states []sensorState // by sensor
	bad    int64
}

type sensorState struct {
	cause string
	// reading says that the last message about the sensor held a number.
	reading bool
	// logged holds when each cause last occurred.
	logged map[string]time.Time
}

// forgetAfter is how long a cause has to stay away before it is logged again.
const forgetAfter = 10 * time.Minute

// newSources prepares to read the sensors of the site's slot.
func newSources(s *site.Site, kinds []device.Kind) (*sources, error) {
	in, wanted := &sources{site: s, sensors: s.Config.Sensors()}, map[int]config.Sensor{}
	in.states = make([]sensorState, len(in.sensors))
	for number, spec := range s.Group.Sensors() {
		if sensor := in.sensors[number]; spec.Readers.Has(s.Group.Layout().SlotOf(s.Identity.Self)) {
			sensor.Format.Range = nil // the group checks the range, so that one spike does not void a reading
			wanted[number] = sensor
		}
	}
	for _, kind := range kinds {
		source, err := kind.Source(s.Config, wanted, s.Log)
		if err != nil {
			return nil, err
		}
		in.all = append(in.all, source)
	}
	return in, nil
}

// note logs why a reading holds no number, unless it has done so lately.
func (in *sources) note(r device.Reading) {
	if in.remember(r.Sensor, r.Raw.At, r.Result) {
		in.site.Log.Warn().Str("sensor", in.sensors[r.Sensor].Label()).Str("topic", r.Raw.Topic).Str("payload", device.Excerpt(r.Raw.Payload)).
			Msg("no reading: " + r.Result.Cause)
	}
}

// remember keeps a result's cause, and reports whether it is news.
func (in *sources) remember(sensor int, now time.Time, result sensors.Result) bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	state := &in.states[sensor]
	if result.Outcome == sensors.Unreadable {
		in.bad++
	}
	if result.Outcome != sensors.Ignored {
		state.reading, state.cause = result.Outcome == sensors.Read, result.Cause
	} else if state.cause == "" && !state.reading || result.BackOnline() {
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

// health returns why sensors have no reading, the count of bad payloads, and why a source has no connection.
func (in *sources) health() (causes map[int]string, bad int64, err error) {
	causes = map[int]string{}
	in.mu.Lock()
	for sensor, state := range in.states {
		if state.cause != "" {
			causes[sensor] = state.cause
		}
	}
	bad = in.bad
	in.mu.Unlock()
	for _, source := range in.all {
		own, trouble := source.Health()
		maps.Copy(causes, own)
		err = cmp.Or(err, trouble)
	}
	return causes, bad, err
}
