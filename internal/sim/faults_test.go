package sim

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/internal/node/member"
	"github.com/ballast-control/ballast/internal/protocol/wire"
)

func begin(t *testing.T, text string) *world {
	t.Helper()
	w, err := newWorld(parse(t, text), 1)
	if err != nil {
		t.Fatal(err)
	}
	return w
}

func (w *world) runUntil(period int64) {
	for w.period < period {
		w.runPeriod()
	}
}

// tap keeps the bodies that a saboteur sends, as a peer and the voter read them.
type tap struct {
	member.Interceptor
	readers []*wire.Codec
	bodies  map[wire.Kind]string
}

func (w *world) tap(process int) *tap {
	last := len(w.replicas) - 1
	t := &tap{w.replicas[process].Interceptor, []*wire.Codec{wire.NewCodec(w.identity(last)), wire.NewCodec(w.identity(last + 1))}, map[wire.Kind]string{}}
	w.replicas[process].Interceptor = t
	return t
}

func (t *tap) Send(out []member.Packet, m wire.Message) []member.Packet {
	first := len(out)
	out = t.Interceptor.Send(out, m)
	for _, packet := range out[first:] {
		for _, reader := range t.readers {
			if sent, err := reader.Open(packet.Frame); err == nil {
				t.bodies[sent.Kind] = sent.Body
			}
		}
	}
	return out
}

func TestUsurpersTellOneStoryAlsoAfterTheyAreReplaced(t *testing.T) {
	for _, group := range []string{"replicas: 4\nspares: 1", "replicas: 8\ntolerate: 1\nkernel: true", "replicas: 3\nspares: 1\nfault_model: signed"} {
		w := begin(t, "plant: heater\n"+group+"\nfaults:\n"+entry(30, 0, "r1", "usurp")+entry(60, 0, "r2", "usurp"))
		if w.runUntil(60); w.past.Active.Has(0) {
			t.Fatalf("%s: r1 was not replaced", group)
		}
		w.runUntil(61)
		first, second := w.tap(0), w.tap(2)
		w.runPeriod()
		var command wire.Command
		if !command.Decode(first.bodies[wire.KindCommand]) || !command.Active.Has(0) || !command.Active.Has(2) || command.Outputs[0] != 100 {
			t.Errorf("%s: r1 commands %+v", group, command)
		}
		kinds := []wire.Kind{wire.KindCommand, wire.KindEcho, wire.KindState}
		if w.scenario.Plan().Runs != nil {
			kinds = kinds[:1] // the other frames name their sender
		}
		for _, kind := range kinds {
			if first.bodies[kind] == "" || first.bodies[kind] != second.bodies[kind] {
				t.Errorf("%s: they send %q and %q in round %d", group, first.bodies[kind], second.bodies[kind], kind)
			}
		}
	}
}

func TestMiscommandChangesOnlyWhatTheVoterGets(t *testing.T) {
	w := begin(t, header("heater", 4, 0, 50)+entry(10, 0, "r1", "miscommand"))
	w.runUntil(11)
	liar := w.tap(0)
	w.runPeriod()
	var command wire.Command
	if !command.Decode(liar.bodies[wire.KindCommand]) || command.Outputs[0] != w.past.Commands[1][0]+25 {
		t.Errorf("it commands %v, and its peer %v", command.Outputs, w.past.Commands[1])
	}
	if own, peer := w.past.Summaries[0], w.past.Summaries[1]; own.State != peer.State || own.Readings != peer.Readings {
		t.Error("its peers see a difference")
	}
}

func TestACrashedVoterDecidesNothingUntilItIsBack(t *testing.T) {
	w := begin(t, header("heater", 4, 0, 50)+entry(20, 25, "voter", "crash"))
	for w.runUntil(15); w.period < 30; {
		w.runPeriod()
		voted := slices.ContainsFunc(w.past.Decisions, func(d controller.Decision) bool { return d.Basis != controller.NoQuorum })
		if n := w.past.Number; voted != (n < 20 || n >= 25) {
			t.Errorf("period %d has a vote: %v", n, voted)
		}
	}
}

func TestMemoryIsStruckAtAnyMomentAndOftenDuringTheRounds(t *testing.T) {
	text := header("heater", 4, 0, 200)
	for at := range 200 {
		text += entry(at, 0, "r1", "corrupt")
	}
	w := begin(t, text)
	var tenths [10]int
	for w.period < 200 {
		w.runPeriod()
		tenths[w.corruptedAt%w.step*10/w.step]++
	}
	if slices.Min(tenths[:]) == 0 || tenths[0] < 80 {
		t.Errorf("by tenths of the period: %v", tenths)
	}
}

func TestASlowSensorReportsEverySoManyPeriods(t *testing.T) {
	w := begin(t, "plant: {model: heater, sensors: 1, report_every: 1s}")
	var values []float64
	for w.runUntil(20); w.period < 120; {
		w.runPeriod()
		loop := w.replicas[0].View(w.past.Summaries[0].Period).Loops[0]
		if len(loop.Sensors) != 1 || loop.Mode != controller.Auto {
			t.Fatalf("period %d: %+v", w.past.Number, loop)
		}
		values = append(values, *loop.Value)
	}
	if different := len(slices.Compact(values)); math.Abs(float64(different)-10) > 1 {
		t.Errorf("%d readings in 10 s", different)
	}
}

func TestAFaultThatCannotStrikeIsRefused(t *testing.T) {
	for want, text := range map[string]string{
		"lie cannot strike the voter": "plant: heater\nfaults: [{at: 1, target: voter, kind: lie}]",
		"forge strikes once":          "plant: heater\nfaults: [{at: 1, until: 5, target: all, kind: forge}]",
		"sensors":                     "plant: {model: heater, sensors: 4}",
		"at most 24h":                 "plant: {model: heater, report_every: 100h}",
	} {
		if _, err := config.ParseScenario("s.yaml", files.Text{Content: text}, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestADiskOutlastsACrashAndTakesNoWritesWhileItHasFailed(t *testing.T) {
	// outputs returns the command before a restart of all in period 150, and the first after it.
	outputs := func(more string) (before, after float64) {
		w := begin(t, header("heater", 4, 0, 200)+entry(150, 152, "all", "crash")+more)
		w.runUntil(150)
		before = w.past.Commands[0][0]
		for w.runUntil(153); w.past.Commands[0] == nil && w.period < 160; {
			w.runPeriod()
		}
		return before, w.past.Commands[0][0]
	}
	before, restored := outputs("")
	_, old := outputs(entry(5, 0, "all", "disk"))
	_, repaired := outputs(entry(5, 100, "all", "disk"))
	_, cold := outputs("disks: false\n")
	if math.Abs(restored-before) > 5 || math.Abs(repaired-before) > 5 || math.Abs(old-before) < 10 || math.Abs(cold-before) < 10 {
		t.Errorf("from %v it resumes at %v; at %v from an old checkpoint, %v once the disk works again, and %v without disks", before, restored, old, repaired, cold)
	}
}

func TestOnlyACorruptionBreaksACheckWord(t *testing.T) {
	for kind, want := range map[string]int64{"corrupt": 20, "forge": 0} {
		text := header("heater", 4, 1, 400)
		for i := range 20 {
			text += entry(10+15*i, 0, "all", kind)
		}
		w := begin(t, text)
		if w.runUntil(320); w.replicas[3].Corruptions != want || w.voter.Corruptions < want {
			t.Errorf("%s was detected %d times by a replica, and %d by the voter", kind, w.replicas[3].Corruptions, w.voter.Corruptions)
		}
	}
}

func TestAQuickSignatureIsGoodForOneSignerPeriodAndText(t *testing.T) {
	text, checker := []byte("text"), quickSigner(0)
	signature := quickSigner(2).Sign(7, text)
	if !checker.Verify(7, 2, text, signature) || checker.Verify(7, 1, text, signature) || checker.Verify(8, 2, text, signature) ||
		checker.Verify(7, 2, []byte("next"), signature) || checker.Verify(7, 2, text, signature[:32]) {
		t.Error("it accepts or rejects the wrong one")
	}
}
