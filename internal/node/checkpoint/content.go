package checkpoint

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/sensors"
)

// content is a file's JSON. Version 1 lacks Active, and all of a loop after State. It is read
// as a group of primaries that has yet to hear from its sensors. Version 2 lacks Inputs and Alarms.
type content struct {
	Group   string    `json:"group"`
	Process string    `json:"process"`
	Saved   time.Time `json:"saved"`
	Active  []string  `json:"active"`
	Inputs  []input   `json:"inputs,omitempty"`
	Alarms  []alarm   `json:"alarms,omitempty"`
	Loops   []loop    `json:"loops"`
}

type loop struct {
	Name        string    `json:"name"`
	Law         string    `json:"law"`
	Output      float64   `json:"output"`
	Controlled  time.Time `json:"controlled,omitzero"`
	Running     bool      `json:"running"`
	State       []float64 `json:"state"`
	Manual      bool      `json:"manual,omitempty"`
	Disturbance *float64  `json:"disturbance,omitempty"`
	Switch      *position `json:"switch,omitempty"`
	Sensors     []sensor  `json:"sensors,omitempty"`
}

type position struct {
	On    bool      `json:"on"`
	Since time.Time `json:"since,omitzero"`
}

type sensor struct {
	Name string `json:"name"`
	// Source tells a reading from one that was taken before the sensor was given another topic or scale.
	Source uint32 `json:"source"`
	Latest sample `json:"latest"`
	// Plausible is left out if it is Latest.
	Plausible *sample       `json:"plausible,omitempty"`
	Gap       time.Duration `json:"gap_ns,omitempty"`
	Checked   verdict       `json:"checked,omitzero"`
	Compared  verdict       `json:"compared,omitzero"`
	Pending   sample        `json:"pending,omitzero"`
}

type verdict struct {
	Is      string    `json:"is,omitempty"`
	Against int64     `json:"against,omitempty"`
	Since   time.Time `json:"since,omitzero"`
}

type sample struct {
	Kind  string    `json:"kind"`
	Value float64   `json:"value"`
	At    time.Time `json:"at,omitzero"`
}

// The file has words for these, so that the numbers in the code are free to change.
var (
	kinds    = map[sensors.Outcome]string{sensors.Read: "read", sensors.Unreadable: "unreadable", sensors.Offline: "offline"}
	verdicts = map[sensors.Condition]string{
		sensors.OutOfRange: "out_of_range", sensors.TooFast: "too_fast", sensors.Outvoted: "outvoted", sensors.Disputed: "disputed",
	}
)

// named returns the key that has a word, or the zero key.
func named[K comparable](words map[K]string, word string) (key K) {
	for candidate, its := range words {
		if its == word {
			return candidate
		}
	}
	return key
}

// timeOf and periodOf map period zero, which means never, to the zero time.
func (s *Store) timeOf(period int64) time.Time {
	if period == 0 {
		return time.Time{}
	}
	return time.Unix(0, period*int64(s.Config.Group.Period)).UTC()
}

func (s *Store) periodOf(at time.Time) int64 {
	if at.IsZero() {
		return 0
	}
	return at.UnixNano() / int64(s.Config.Group.Period)
}

// encode appends the JSON to s.text. It makes one loop at a time, in the same memory.
func (s *Store) encode(from *controller.Checkpoint) error {
	c := content{Group: s.Group, Process: s.Process, Saved: s.timeOf(from.Period), Loops: []loop{}}
	for process, id := range s.Config.IDs() {
		if from.Active.Has(process) {
			c.Active = append(c.Active, id)
		}
	}
	c.Inputs, c.Alarms = s.encodeInputs(from.Inputs), s.encodeAlarms(from.Alarms)
	const end = "]}\n" // of the loops, which come last
	encoder := json.NewEncoder(&s.text)
	if err := encoder.Encode(c); err != nil {
		return err
	}
	s.text.Truncate(s.text.Len() - len(end))
	var l loop
	for i, saved := range from.Loops {
		if i > 0 {
			s.text.WriteByte(',')
		}
		l = s.encodeLoop(i, saved, l.Sensors[:0])
		if err := encoder.Encode(&l); err != nil {
			return err
		}
		s.text.Truncate(s.text.Len() - len("\n"))
	}
	s.text.WriteString(end)
	return nil
}

// encodeLoop appends the loop's sensors to room.
func (s *Store) encodeLoop(i int, saved controller.Saved, room []sensor) loop {
	l := loop{
		Name: s.Config.Group.Loops[i].Name, Law: s.Config.Loops[i].Law, Output: saved.Output, Controlled: s.timeOf(saved.Controlled),
		Running: saved.Running, State: saved.Law, Manual: saved.Manual, Disturbance: saved.Disturbance,
		Sensors: s.encodeSensors(room, s.Config.Loops[i].Sensors, saved.Sensors),
	}
	if saved.Switch != nil {
		l.Switch = &position{saved.Switch.On, s.timeOf(saved.Switch.Since)}
	}
	return l
}

// encodeSensors appends those that have reported.
func (s *Store) encodeSensors(to []sensor, specs []config.Sensor, memories []sensors.Memory) []sensor {
	for i, memory := range memories {
		if memory.Latest.Kind != sensors.Ignored || memory.Pending.Kind != sensors.Ignored {
			to = append(to, s.encodeSensor(&specs[i], memory))
		}
	}
	return to
}

func (s *Store) encodeSensor(spec *config.Sensor, m sensors.Memory) sensor {
	encode := func(from sensors.Sample) sample { return sample{kinds[from.Kind], from.Value, s.timeOf(from.Period)} }
	judged := func(v sensors.Verdict) verdict { return verdict{verdicts[v.Condition], v.Against, s.timeOf(v.Since)} }
	saved := sensor{
		Name: spec.Name, Source: s.source(spec), Latest: encode(m.Latest), Gap: time.Duration(m.GapPeriods) * s.Config.Group.Period,
		Checked: judged(m.Checked), Compared: judged(m.Compared), Pending: encode(m.Pending),
	}
	if m.Plausible != m.Latest {
		saved.Plausible = new(encode(m.Plausible))
	}
	return saved
}

// source returns the digest of where a sensor is read from.
func (s *Store) source(spec *config.Sensor) uint32 {
	if s.sources == nil {
		s.sources = map[*config.Sensor]uint32{}
	}
	if _, known := s.sources[spec]; !known {
		s.sources[spec] = spec.Source()
	}
	return s.sources[spec]
}

func (s *Store) decode(now time.Time, from content) *controller.Checkpoint {
	c := &controller.Checkpoint{Period: s.periodOf(from.Saved), Loops: make([]controller.Saved, len(s.Config.Loops))}
	for process, id := range s.Config.IDs() {
		if slices.Contains(from.Active, id) {
			c.Active = c.Active.With(process)
		}
	}
	c.Inputs, c.Alarms = s.decodeInputs(from.Inputs), s.decodeAlarms(from.Alarms)
	numbers := map[string]int{}
	for i, l := range s.Config.Group.Loops {
		numbers[l.Name] = i
	}
	for _, l := range from.Loops {
		if i, kept := numbers[l.Name]; kept {
			// In version 1, this is all that tells of manual mode.
			l.Manual = l.Manual || !l.Running && s.periodOf(l.Controlled) >= c.Period
			c.Loops[i] = s.decodeLoop(now, i, l)
		}
	}
	return c
}

func (s *Store) decodeLoop(now time.Time, i int, l loop) controller.Saved {
	saved := controller.Saved{Output: l.Output, Controlled: s.periodOf(l.Controlled), Running: l.Running, Manual: l.Manual, Disturbance: l.Disturbance}
	if s.Config.Loops[i].Law == l.Law {
		saved.Law = l.State
	}
	if l.Controlled.After(now) {
		// The clock is behind, so the output's age is unknown. Count it as too old to hold.
		saved.Controlled = s.periodOf(now.Add(-time.Hour - s.Config.Group.Loops[i].Output.Hold))
	}
	if l.Switch != nil {
		saved.Switch = &controller.SavedSwitch{On: l.Switch.On, Since: s.periodOf(l.Switch.Since)}
	}
	saved.Sensors = s.decodeSensors(s.Config.Loops[i].Sensors, l.Sensors)
	return saved
}

// decodeSensors gives each configured sensor its memory, if it still reads the same thing.
func (s *Store) decodeSensors(specs []config.Sensor, from []sensor) (memories []sensors.Memory) {
	for _, spec := range specs {
		var memory sensors.Memory
		if at := slices.IndexFunc(from, func(old sensor) bool { return old.Name == spec.Name && old.Source == spec.Source() }); at >= 0 {
			memory = s.decodeSensor(from[at])
		}
		memories = append(memories, memory)
	}
	return memories
}

func (s *Store) decodeSensor(from sensor) sensors.Memory {
	decode := func(from sample) sensors.Sample {
		return sensors.Sample{Kind: named(kinds, from.Kind), Value: from.Value, Period: s.periodOf(from.At)}
	}
	judged := func(v verdict) sensors.Verdict {
		return sensors.Verdict{Condition: named(verdicts, v.Is), Against: v.Against, Since: s.periodOf(v.Since)}
	}
	m := sensors.Memory{
		Latest: decode(from.Latest), Plausible: decode(from.Latest), GapPeriods: int64(from.Gap / s.Config.Group.Period),
		Checked: judged(from.Checked), Compared: judged(from.Compared), Pending: decode(from.Pending),
	}
	if from.Plausible != nil {
		m.Plausible = decode(*from.Plausible)
	}
	return m
}
