package controller

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"

	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// TestTranscripts plays the scripts in testdata on real replicas and a real voter, and
// compares what they send with the transcript under each command. To write the
// transcripts anew, run `go test ./controller -run Transcripts -rewrite`.
//
// The group has the slots r1 to r4, and s1 is the spare of r1. Its one loop has a
// setpoint of 60, a gain of 4, and a hold of five periods. The sensor reads 50.
//
//	start [ti=SECONDS]        starts the group, and lets it settle
//	show                      runs one period, and shows every message
//	run periods=N             runs some, and shows only what changes
//	crash ID..., restart ID...
//	lie ID PEER=VALUE...      has a process send those peers other readings; with none, it stops
//	corrupt ID=VALUE...       overwrites the integral of each process named
//	forge ID=VALUE...         does the same, and puts its check word right
func TestTranscripts(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		s := &script{}
		datadriven.RunTest(t, path, s.do)
	})
}

var names = []string{"r1", "s1", "r2", "r3", "r4"}

var offences = map[spares.Offence]string{
	spares.TwoFaced: "equivocation", spares.Absent: "absence", spares.FalseReadings: "false readings", spares.WrongState: "a wrong state",
}

type script struct {
	*bench
	first int64
	lies  map[[2]int]float64 // by sender and receiver
	// sent holds this period's messages.
	sent []delivery
	// voted is the voter's last decision, in words.
	voted string
}

type delivery struct {
	Message
	at time.Duration
	to int
}

func (s *script) do(t *testing.T, d *datadriven.TestData) string {
	var named []int
	values := map[string]float64{}
	for _, arg := range d.CmdArgs {
		if len(arg.Vals) > 0 {
			values[arg.Key], _ = strconv.ParseFloat(arg.Vals[0], 64)
		} else {
			named = append(named, slices.Index(names, arg.Key))
		}
	}
	var lines []string
	switch d.Cmd {
	case "start":
		s.bench, s.lies = newBench(t, oven(gains(4, values["ti"], 0))), map[[2]int]float64{}
		s.rewrite = s.record
		s.run(30)
		s.first, s.voted = s.period, s.describeDecision()
	case "show":
		s.sent = nil
		s.run(1)
		s.voted = s.describeDecision()
		lines = slices.Concat([]string{fmt.Sprint("period ", s.period-s.first)}, s.describeMessages(), s.describeEnd(true))
	case "run":
		for range int(values["periods"]) {
			s.run(1)
			news := s.describeEnd(false)
			if voted := s.describeDecision(); voted != s.voted {
				news, s.voted = slices.Insert(news, 0, voted), voted
			}
			for _, line := range news {
				lines = append(lines, fmt.Sprintf("period %d: %s", s.period-s.first, strings.TrimSpace(line)))
			}
		}
	case "crash":
		s.stop(named...)
	case "restart":
		s.restart(named...)
	case "lie":
		clear(s.lies)
		for peer, value := range values {
			s.lies[[2]int{named[0], slices.Index(names, peer)}] = value
		}
	case "corrupt":
		for id, value := range values {
			s.corrupt(slices.Index(names, id), value)
		}
	case "forge":
		for id, value := range values {
			s.forge(slices.Index(names, id), value)
		}
	default:
		d.Fatalf(t, "there is no command %q", d.Cmd)
	}
	return strings.Join(lines, "\n")
}

// record notes a message, after making a liar's readings false.
func (s *script) record(now time.Time, m Message, to int) Message {
	var readings wire.Readings
	if value, lies := s.lies[[2]int{m.From, to}]; lies && m.Kind == wire.KindReadings && readings.Decode(m.Body) {
		sample := wire.Sample(readings.Samples, 0, m.Period)
		sample.Value = value
		readings.Samples = wire.Samples([]sensors.Sample{sample})
		m.Body = readings.Encode()
	}
	s.sent = append(s.sent, delivery{m, now.Sub(s.group.StartOf(m.Period)), to})
	return m
}

// describeMessages gives one line to all senders that say the same in a round.
func (s *script) describeMessages() (lines []string) {
	states := map[string]string{}
	for _, kind := range []Kind{wire.KindReadings, wire.KindEcho, KindCommand, wire.KindState, wire.KindRelay} {
		var texts []string
		senders := map[string]spares.Set{}
		for from := range names {
			var at time.Duration
			receivers := map[string]spares.Set{}
			for _, d := range s.sent {
				if d.Kind == kind && d.From == from {
					text := s.describe(d.Message, states)
					at, receivers[text] = d.at, receivers[text].With(max(d.to, 0))
				}
			}
			for _, text := range slices.Sorted(maps.Keys(receivers)) {
				if len(receivers) > 1 {
					text += ", to " + list(receivers[text])
				}
				if text = fmt.Sprintf("%3d ms  %%-14s  %s", at.Milliseconds(), text); senders[text] == 0 {
					texts = append(texts, text)
				}
				senders[text] = senders[text].With(from)
			}
		}
		for _, text := range texts {
			lines = append(lines, fmt.Sprintf(text, list(senders[text])))
		}
		if kind == KindCommand {
			lines = append(lines, fmt.Sprintf("%3d ms  %-14s  %s", s.decision.Took.Milliseconds(), "voter", s.voted))
		}
	}
	slices.SortStableFunc(lines, func(a, b string) int { return cmp.Compare(a[:3], b[:3]) }) // by time
	return lines
}

// describe puts a message into words. It names the period's control states A, B and so on.
func (s *script) describe(m Message, states map[string]string) string {
	reading := func(samples string) string {
		if sample := wire.Sample(samples, 0, m.Period); sample.Period != 0 {
			return fmt.Sprint(sample.Value)
		}
		return "none"
	}
	switch m.Kind {
	case wire.KindReadings:
		var body wire.Readings
		body.Decode(m.Body)
		return "reading  " + reading(body.Samples)
	case wire.KindEcho:
		var body wire.Echo
		body.Decode(m.Body, len(names))
		text := "echo    "
		for process, samples := range body.Heard {
			text += " " + names[process] + "=" + reading(samples)
		}
		return text
	case KindCommand:
		var body wire.Command
		body.Decode(m.Body)
		return fmt.Sprintf("command  %.4g, with votes for %s", body.Outputs[0], list(body.Active))
	case wire.KindState:
		var body wire.State
		var report wire.Report
		body.Decode(m.Body)
		report.Decode(body.Report)
		states[report.Digest] = cmp.Or(states[report.Digest], string(rune('A'+len(states))))
		text := "report   state " + states[report.Digest]
		if report.Loops != "" {
			text += " in full"
		}
		for offence, accused := range report.Accusations {
			if accused != 0 {
				text += "; accuses " + list(accused) + " of " + offences[spares.Offence(offence)]
			}
		}
		return text
	default:
		return "relay    every slot's report"
	}
}

func (s *script) describeDecision() string {
	switch d := s.decision; {
	case !d.Commands(0):
		return "no quorum, so the actuator holds"
	case d.Basis == NoQuorum:
		return fmt.Sprintf("no quorum, so the actuator gets its safe value, %.4g", d.Outputs[0])
	case d.Basis == Median:
		return fmt.Sprintf("the actuator gets %.4g, the median", d.Outputs[0])
	default:
		return fmt.Sprintf("the actuator gets %.4g", d.Outputs[0])
	}
}

// describeEnd says who had to take over the group's state, and how the roster changed.
func (s *script) describeEnd(inFull bool) (lines []string) {
	var repaired spares.Set
	var changes []spares.Change
	for process, summary := range s.summaries {
		if summary.Repaired {
			repaired = repaired.With(process)
		}
		if summary.Agreed {
			changes = summary.Changes
		}
	}
	if repaired != 0 {
		lines = append(lines, "the group's state is taken over by "+list(repaired))
	}
	for _, c := range changes {
		lines = append(lines, names[c.Process]+map[spares.ChangeKind]string{
			spares.Cut:      fmt.Sprintf(" is cut off for %s, accused by %d slots", offences[c.Offence], c.Accusers.Len()),
			spares.Switched: " takes over from " + names[c.Replaced],
			spares.Returned: " has served its probation",
			spares.Recalled: " is recalled",
		}[c.Kind])
	}
	if inFull && s.identical() {
		lines = append(lines, "all hold identical state")
	}
	return lines
}

func list(processes spares.Set) string {
	var ids []string
	for process, id := range names {
		if processes.Has(process) {
			ids = append(ids, id)
		}
	}
	return strings.Join(ids, " ")
}
