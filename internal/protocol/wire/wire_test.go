package wire

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/ballast-control/ballast/internal/protocol/broadcast"
)

func keysOf(self int, from int64) Keys {
	keys := Keys{From: from}
	for peer := range 6 {
		keys.Shared = append(keys.Shared, []byte{byte(min(self, peer)), byte(max(self, peer)), byte(from)})
	}
	return keys
}

// codecOf returns the codec of one of four replicas, the voter (4) or the monitor (5).
func codecOf(self int, change ...func(*Identity)) *Codec {
	id := Identity{Group: 7, Shape: 9, Self: self, Ring: NewRing(keysOf(self, 0))}
	for _, apply := range change {
		apply(&id)
	}
	return NewCodec(id)
}

var sample = Message{Kind: KindEcho, From: 1, Period: 17_000_000_000, Body: "body"}

func TestOnePublishCarriesATagForEachReceiver(t *testing.T) {
	frame := codecOf(1).Seal(sample, 0b0101)
	for receiver, want := range []error{nil, ErrNotAddressed, nil, ErrNotAddressed, ErrNotAddressed} {
		if m, err := codecOf(receiver).Open(frame); !errors.Is(err, want) || (err == nil && m != sample) {
			t.Errorf("%d got %+v, %v", receiver, m, err)
		}
	}
}

func TestNoChangedOrShortenedFrameOpens(t *testing.T) {
	frame, receiver := codecOf(1).Seal(sample, 1), codecOf(0)
	for bit := range 8 * (len(frame) - 3*tagSize) {
		changed := slices.Clone(frame)
		changed[bit/8] ^= 1 << (bit % 8)
		if _, err := receiver.Open(changed); err == nil {
			t.Fatalf("with bit %d flipped: %v", bit, err)
		}
	}
	for size := range frame {
		if _, err := receiver.Open(frame[:size]); err == nil {
			t.Fatalf("the first %d bytes opened", size)
		}
	}
}

func TestOpenNamesWhatIsWrong(t *testing.T) {
	as := func(from int, kind Kind) Message { return Message{Kind: kind, From: from, Body: "body"} }
	for name, c := range map[string]struct {
		frame []byte
		want  error
	}{
		"in another's name":        {codecOf(2).Seal(sample, Everyone), ErrForged},
		"in the receiver's name":   {codecOf(2).Seal(as(0, KindEcho), Everyone), ErrForged},
		"the monitor as a replica": {codecOf(5).Seal(as(5, KindEcho), Everyone), ErrMalformed},
		"a replica injecting":      {codecOf(1).Seal(as(1, KindInjection), Everyone), ErrMalformed},
		"from another group":       {codecOf(1, func(id *Identity) { id.Group++ }).Seal(sample, Everyone), ErrOtherGroup},
		"with other loops":         {codecOf(1, func(id *Identity) { id.Shape++ }).Seal(sample, Everyone), ErrOtherShape},
	} {
		if _, err := codecOf(0).Open(c.frame); !errors.Is(err, c.want) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAFramesPeriodChoosesItsKeys(t *testing.T) {
	sender, receiver, thief := codecOf(1), codecOf(0), codecOf(1)
	sender.id.Ring.Set(keysOf(1, 0), keysOf(1, 50))
	receiver.id.Ring.Set(keysOf(0, 0), keysOf(0, 50))
	for period, want := range map[int64]error{49: nil, 50: ErrForged} {
		m := Message{From: 1, Period: period}
		if _, err := receiver.Open(sender.Seal(m, Everyone)); err != nil {
			t.Errorf("period %d: %v", period, err)
		}
		if _, err := receiver.Open(thief.Seal(m, Everyone)); !errors.Is(err, want) {
			t.Errorf("period %d, with the old keys: %v", period, err)
		}
	}
}

func TestWordsKeepEveryBit(t *testing.T) {
	words := []float64{0, math.Copysign(0, -1), 1, 17_000_000_001, math.Pi, math.NaN(), math.Inf(-1), math.SmallestNonzeroFloat64}
	rest := Words(words)
	for _, want := range words {
		var got float64
		if got, rest = NextWord(rest); math.Float64bits(got) != math.Float64bits(want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	if rest != "" {
		t.Errorf("%q is left", rest)
	}
}

// reencodes checks that whatever decodes also survives a trip through Encode.
func reencodes[T any, P interface {
	*T
	Encode() string
}](t *testing.T, body string, decode func(P, string) bool) {
	first, second := P(new(T)), P(new(T))
	if decode(first, body) && (!decode(second, first.Encode()) || second.Encode() != first.Encode()) {
		t.Errorf("%T does not survive encoding: %q", first, body)
	}
}

func FuzzFrame(f *testing.F) {
	f.Add(codecOf(1).Seal(sample, Everyone))
	for _, body := range []interface{ Encode() string }{
		&Readings{Freshness: Current, Membership: "\x00\x01", Samples: "samples"}, &Echo{Heard: []string{"a", "", "a", "b"}},
		&State{Report: "report"}, &Report{Roster: "roster", Loops: Words([]float64{1.5})},
		&Notes{Last: true, Notes: []broadcast.Note{{General: 1, Value: "v", Signatures: []broadcast.Signature{{By: 1, Proof: "p"}}}, {Value: "v"}}},
		&Relay{Values: []string{"v"}, Cells: []uint32{8, 300}}, &Command{Modes: []byte{1}, Outputs: []float64{2}},
	} {
		f.Add([]byte(body.Encode()))
	}
	receiver := codecOf(0)
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := receiver.Open(data); err == nil && m != sample {
			t.Errorf("a forged frame opened: %+v", m)
		}
		body := string(data)
		reencodes(t, body, (*Readings).Decode)
		reencodes(t, body, func(m *Echo, body string) bool { return m.Decode(body, 4) })
		reencodes(t, body, (*State).Decode)
		reencodes(t, body, (*Report).Decode)
		reencodes(t, body, (*Relay).Decode)
		reencodes(t, body, (*Command).Decode)
		reencodes(t, body, func(m *Notes, body string) bool { return m.Decode(body, 12) })
		if s := Sample(body, 0, 100); math.IsNaN(s.Value) || math.IsInf(s.Value, 0) || s.Period > 100 {
			t.Errorf("an impossible sample: %+v", s)
		}
		for body != "" {
			_, body = NextWord(body)
		}
	})
}
