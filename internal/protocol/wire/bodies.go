package wire

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// Each body has an Encode, and a Decode that reuses the receiver's slices and
// reports whether the body was whole.

// Freshness says how recent a process's control state is. The more recent, the higher.
type Freshness int64

// The grades of freshness. Those between Dated and Current are for a state from a
// checkpoint, or from an agreement before the last.
const (
	// Blank is the state of a process that has just started, without a checkpoint.
	Blank Freshness = 0
	// Dated is of unknown age.
	Dated Freshness = 1
	// Current was agreed in the last period.
	Current Freshness = 1 << 48
)

// FreshnessOf grades a state that was agreed in one period, as seen from another. One that was
// restored from a checkpoint ranks just below one of the same age that stayed in memory.
func FreshnessOf(agreedIn int64, restored bool, period int64) Freshness {
	switch {
	case agreedIn == 0:
		return Blank
	case agreedIn < 0 || agreedIn >= period:
		return Dated
	case restored:
		return max(FreshnessOf(agreedIn, false, period)-1, Dated)
	default:
		return max(Current-2*Freshness(period-1-agreedIn), Dated)
	}
}

// A freshness is encoded by its distance from Current, which is nearly always zero.
func appendFreshness(b []byte, f Freshness) []byte { return binary.AppendUvarint(b, uint64(Current-f)) }

func (r *reader) freshness() Freshness {
	distance := r.number()
	if distance > uint64(Current) {
		r.fail()
		return Blank
	}
	return Current - Freshness(distance)
}

// Readings is the body of the first round.
type Readings struct {
	// Leads says by how much each process's clock looks ahead of the sender's.
	Leads     string
	Freshness Freshness
	// Roster, Loops and Settings are checksums of the sender's roster, control
	// state and configuration.
	Roster, Loops, Settings uint32
	// Offer is a checksum of an operator's record that the sender has and is not yet in force, or zero.
	Offer      uint32
	Membership spares.Seats
	Samples    string
}

// Encode returns the body.
func (m *Readings) Encode() string {
	b := appendFreshness(appendString(make([]byte, 0, 64+len(m.Leads)+len(m.Membership)+len(m.Samples)), m.Leads), m.Freshness)
	for _, sum := range [...]uint32{m.Roster, m.Loops, m.Settings, m.Offer} {
		b = binary.AppendUvarint(b, uint64(sum))
	}
	return frozen(appendString(appendString(b, string(m.Membership)), m.Samples))
}

// Decode reads a body.
func (m *Readings) Decode(body string) bool {
	r := reader{rest: body}
	sum := func() uint32 { return uint32(r.number()) }
	*m = Readings{r.text(), r.freshness(), sum(), sum(), sum(), sum(), spares.Seats(r.text()), r.text()}
	return r.whole()
}

// Leads encodes times of zero or more, by process. Trailing zeros are left out,
// so equal clocks take no room.
func Leads(leads []time.Duration) string {
	for len(leads) > 0 && leads[len(leads)-1] == 0 {
		leads = leads[:len(leads)-1]
	}
	var b []byte
	for _, lead := range leads {
		b = binary.AppendUvarint(b, uint64(lead))
	}
	return frozen(b)
}

// Lead returns one process's entry from the body of a first round, or zero.
func Lead(body string, process int) time.Duration {
	whole := reader{rest: body}
	leads := reader{rest: whole.text()}
	for range process {
		leads.number()
	}
	return max(time.Duration(leads.number()), 0)
}

// SampleSize is what Samples takes for each sensor.
const SampleSize = 17

// Samples encodes one sample for each sensor.
func Samples(samples []sensors.Sample) string {
	b := make([]byte, 0, SampleSize*len(samples))
	for _, s := range samples {
		b = appendFloat(appendFloat(append(b, byte(s.Kind)), s.Value), float64(s.Period))
	}
	return frozen(b)
}

// HoldsSamples reports whether samples has the size of that many.
func HoldsSamples(samples string, count int) bool { return len(samples) == count*SampleSize }

// Sample returns the sample of sensor i, or none if there is no such sample or
// it could not have been taken by the given period.
func Sample(samples string, i int, period int64) sensors.Sample {
	if i >= len(samples)/SampleSize {
		return sensors.Sample{}
	}
	s := samples[i*SampleSize:]
	return sensors.NewSample(float64(s[0]), floatAt(s[1:]), floatAt(s[9:]), period)
}

// Echo is the body of the second round.
type Echo struct {
	Membership spares.Seats
	// Halted are the processes that the sender has disconnected.
	Halted spares.Set
	// Heard is the Samples that it got from each process, or "".
	Heard []string
}

// Encode returns the body. Replicas mostly read the same, so a value that is
// already in the body is given by its place.
func (m *Echo) Encode() string {
	size := 16 + len(m.Membership) + 5*len(m.Heard)
	for i, value := range m.Heard {
		if !slices.Contains(m.Heard[:i], value) {
			size += len(value)
		}
	}
	b := appendString(make([]byte, 0, size), string(m.Membership))
	b = binary.AppendUvarint(binary.AppendUvarint(b, uint64(m.Halted)), uint64(len(m.Heard)))
	for i, value := range m.Heard {
		earlier := slices.Index(m.Heard[:i], value)
		if b = append(b, byte(earlier+1)); earlier < 0 {
			b = appendString(b, value)
		}
	}
	return frozen(b)
}

// Decode reads a body, which must speak of the given number of processes.
func (m *Echo) Decode(body string, processes int) bool {
	r := reader{rest: body}
	m.Membership, m.Halted, m.Heard = spares.Seats(r.text()), spares.Set(r.number()), m.Heard[:0]
	if r.count() != processes {
		return false
	}
	for i := range uint64(processes) {
		switch earlier := r.number(); {
		case earlier == 0:
			m.Heard = append(m.Heard, r.text())
		case earlier <= i:
			m.Heard = append(m.Heard, m.Heard[earlier-1])
		default:
			return false
		}
	}
	return r.whole()
}

// State is the body of the third round, the first of the repetitive agreement.
type State struct {
	Membership spares.Seats
	Report     string
}

// Encode returns the body.
func (m *State) Encode() string {
	return string(appendString(make([]byte, 0, 64), string(m.Membership))) + m.Report
}

// Decode reads a body.
func (m *State) Decode(body string) bool {
	r := reader{rest: body}
	m.Membership = spares.Seats(r.text())
	m.Report = r.rest
	return !r.broken
}

// Report is what a process puts to the second agreement of a period: its replicated
// state, and whom it accuses.
type Report struct {
	Freshness   Freshness
	Accusations spares.Accusations
	Roster      string
	Overrides   string
	// Loops is the control state as Words, or is left out. Digest is its SHA-256.
	Digest, Loops string
}

// Encode returns the value.
func (m *Report) Encode() string {
	b := appendFreshness(make([]byte, 0, 512), m.Freshness)
	for _, accused := range m.Accusations {
		b = binary.AppendUvarint(b, uint64(accused))
	}
	return string(appendString(appendString(appendString(b, m.Roster), m.Overrides), m.Digest)) + m.Loops
}

// Decode reads a value.
func (m *Report) Decode(value string) bool {
	r := reader{rest: value}
	m.Freshness = r.freshness()
	for offence := range m.Accusations {
		m.Accusations[offence] = spares.Set(r.number())
	}
	m.Roster, m.Overrides, m.Digest = r.text(), r.text(), r.text()
	m.Loops = r.rest
	return !r.broken
}

// Relay is the body of the remaining rounds. It converts to and from stabilize.Relay.
type Relay struct {
	Values []string
	Cells  []uint32
}

// Encode returns the body.
func (m *Relay) Encode() string {
	size := 16 + len(m.Cells)
	for _, value := range m.Values {
		size += len(value) + 4
	}
	b := binary.AppendUvarint(make([]byte, 0, size), uint64(len(m.Values)))
	for _, value := range m.Values {
		b = appendString(b, value)
	}
	b = binary.AppendUvarint(b, uint64(len(m.Cells)))
	for _, cell := range m.Cells {
		b = binary.AppendUvarint(b, uint64(cell))
	}
	return frozen(b)
}

// Decode reads a body.
func (m *Relay) Decode(body string) bool {
	r := reader{rest: body}
	m.Values, m.Cells = m.Values[:0], m.Cells[:0]
	for range r.count() {
		m.Values = append(m.Values, r.text())
	}
	for range r.count() {
		if r.rest != "" && r.rest[0] < 0x80 { // nearly always, and there are n^t of them
			m.Cells, r.rest = append(m.Cells, uint32(r.rest[0])), r.rest[1:]
		} else {
			m.Cells = append(m.Cells, uint32(r.number()))
		}
	}
	return r.whole()
}

// Command is what a process asks of the voter.
type Command struct {
	// Active are the processes with a vote, by the sender's roster.
	Active spares.Set
	// Membership is that of the same roster. A group without spares leaves it out.
	Membership spares.Seats
	// Modes and Outputs have one entry for each loop.
	Modes   []byte
	Outputs []float64
}

// Encode returns the body.
func (m *Command) Encode() string {
	b := appendString(binary.AppendUvarint(make([]byte, 0, 16+len(m.Membership)+9*len(m.Outputs)), uint64(m.Active)), string(m.Membership))
	for i, output := range m.Outputs {
		b = appendFloat(append(b, m.Modes[i]), output)
	}
	return frozen(b)
}

// Decode reads a body.
func (m *Command) Decode(body string) bool {
	r := reader{rest: body}
	m.Active, m.Membership, m.Modes, m.Outputs = spares.Set(r.number()), spares.Seats(r.text()), m.Modes[:0], m.Outputs[:0]
	for r.rest != "" {
		m.Modes = append(m.Modes, r.rest[0])
		r.rest = r.rest[1:]
		m.Outputs = append(m.Outputs, r.float())
	}
	return r.whole()
}
