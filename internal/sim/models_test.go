package sim

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
)

// struck is a group of the smallest size, in which t replicas have a fault for a while.
func struck(m faultmodel.Model, tolerate, spares int, kind fault.Kind, more string) string {
	text := fmt.Sprintf("plant: heater\nfault_model: %s\nreplicas: %d\nspares: %d\nperiods: 150\n%sfaults:\n", m.Name, m.Replicas(tolerate), spares, more)
	for i := range tolerate {
		switch {
		case kind.OfSensor():
			return text + fmt.Sprintf("  - {at: 30, until: 120, target: 'sensor:t1', kind: %s}\n", kind)
		case kind.Once():
			text += fmt.Sprintf("  - {at: 30, target: r%d, kind: %s}\n", i+2, kind)
		default:
			text += fmt.Sprintf("  - {at: 30, until: 120, target: r%d, kind: %s}\n", i+2, kind)
		}
	}
	return text
}

func named(name string) faultmodel.Model {
	m, _ := faultmodel.Named(name)
	return m
}

func TestThreeSignedReplicasKeepThePromisesUnderEveryKindOfFault(t *testing.T) {
	if testing.Short() {
		t.Skip("real signatures make it slow")
	}
	for _, kind := range fault.Names() {
		if fault.Kind(kind).OfPlant() {
			continue // no group can mask it
		}
		eachSeed(t, kind, func(t *testing.T, seed uint64, _ *rand.Rand) {
			text := struck(named("signed"), 1, int(seed%2), fault.Kind(kind), "")
			r := runCompared(t, text, seed).Report
			if wantMasked(t, r); r.Disagreements != 0 {
				t.Error("signed replicas disagreed")
			}
			wantSameControl(t, r)
			r = run(t, text+"  - {at: 70, target: all, kind: corrupt}\n", seed).Report
			if len(r.Broken) != 0 || r.RecoveryPeriods == 0 {
				t.Error("it did not stabilize")
			}
		})
	}
}

func TestEachModelMasksItsOwnFaultsAndSwitchesToSpares(t *testing.T) {
	if testing.Short() {
		t.Skip("it plays every fault model against every kind of fault that it covers")
	}
	for _, m := range faultmodel.All[2:] {
		keys := []string{""}
		if m.Early != nil {
			keys = append(keys, "early_stopping: false\n")
		}
		for i, name := range fault.Names() {
			if kind := fault.Kind(name); kind.OfSensor() || kind.OfPlant() || kind.Once() || !m.Covers.Covers(kind.Class()) {
				continue
			}
			for _, key := range keys {
				t.Run(m.Name+"/"+name+"/"+key, func(t *testing.T) {
					t.Parallel()
					tolerate := 1
					if name == "crash" && !m.Algorithm.Signed {
						tolerate = 3
					}
					r := run(t, struck(m, tolerate, 1, fault.Kind(name), key), uint64(i)).Report
					if wantMasked(t, r); r.Switchovers < int64(tolerate) && (name == "crash" || name == "lie") {
						t.Error("no spare took over")
					}
				})
			}
		}
	}
}

// A cheaper model has to mask less, or its narrower claim would be needless.
func TestAFaultBeyondTheModelDoesHarmAndIsSaidToBeBeyondIt(t *testing.T) {
	result := run(t, struck(named("consistent-omission"), 1, 0, fault.Equivocate, ""), 1)
	if r := result.Report; r.Disagreements == 0 || r.BeyondTolerance == 0 || len(r.Broken) != 0 ||
		!strings.Contains(result.transcript(), "which the fault model consistent-omission does not cover") {
		t.Error("it went unnoticed, or the group did not recover")
	}
}

func TestSparesTakeOverFromMoreThanTActiveReplicasThatDieTogether(t *testing.T) {
	// A new roster overlooks absence for 20 periods, and then it takes 5, after an all-member round.
	for at, within := range map[int]int64{0: 32, 40: 12} {
		r := run(t, fmt.Sprintf("plant: heater\nfault_model: crash\nreplicas: 3\nspares: 1\nperiods: 120\nfaults:\n"+
			"  - {at: %d, target: r1, kind: crash}\n  - {at: %[1]d, target: r2, kind: crash}\n", at), 1).Report
		if r.Switchovers != 2 || r.MissedCommands > within || len(r.Broken) != 0 {
			t.Errorf("control did not resume within %d periods", within)
		}
	}
}

func TestEachKindOfFaultGetsItsName(t *testing.T) {
	if testing.Short() {
		t.Skip("it plays every class of fault in five groups")
	}
	for kinds, want := range map[string]string{
		"crash": "permanent omission", "skip": "consistent omission", "omit": "inconsistent omission",
		"slow": "consistent timing", "clock": "consistent timing", "late": "inconsistent timing",
		"lie": "consistent value", "equivocate": "inconsistent value", "split": "inconsistent value",
		"lie slow": "consistent emission", "lie late": "inconsistent emission", "babble": "Byzantine",
	} {
		for _, group := range []string{"replicas: 4", "replicas: 7", "replicas: 3\nfault_model: signed", "replicas: 3\nfault_model: crash", "replicas: 8\ntolerate: 1\nkernel: true"} {
			t.Run(kinds+"/"+group, func(t *testing.T) {
				t.Parallel()
				text := "plant: heater\nperiods: 130\n" + group + "\nfaults:\n"
				for kind := range strings.FieldsSeq(kinds) {
					text += fmt.Sprintf("  - {at: 30, until: 100, target: r2, kind: %s}\n", kind)
				}
				last := ""
				for _, line := range run(t, text, 1).Timeline {
					who, class, isName := strings.Cut(line.Text, " shows a fault of the class ")
					if isName && who != "r2" {
						t.Errorf("%s is healthy", who)
					} else if isName {
						last, _, _ = strings.Cut(class, ":")
					}
				}
				if last != want {
					t.Errorf("it is named %q, want %q", last, want)
				}
			})
		}
	}
}

func TestAKernelReplacesOneFaultyMemberAfterAnother(t *testing.T) {
	eachSeed(t, "n=16", func(t *testing.T, seed uint64, random *rand.Rand) {
		text := "plant: heater\nreplicas: 16\ntolerate: 1\nkernel: true\nperiods: 200\nfaults:\n"
		for i, id := range []string{"r1", "r5", "r3", "r9", "r2"} {
			text += fmt.Sprintf("  - {at: %d, target: %s, kind: %s}\n", 30+30*i, id, []string{"crash", "lie", "crash"}[random.IntN(3)])
		}
		r := runCompared(t, text, seed).Report
		if wantMasked(t, r); r.Switchovers != 5 {
			t.Error("a member was not replaced")
		}
		wantSameControl(t, r)
	})
}
