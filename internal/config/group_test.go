package config

import (
	"strings"
	"testing"

	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/internal/protocol/broadcast"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
)

func TestVersion1WithAFaultModelOrAKernel(t *testing.T) {
	signed, kernel := mustParse(t, sample(t, "v1-signed.yaml")), mustParse(t, sample(t, "v1-kernel.yaml"))
	wantEqual(t,
		signed.Plan().Runs.Name, "AB", signed.Group.Tolerate, 1,
		kernel.Group.Slots, [][]string{{"r1", "r1-s1", "r5", "r9"}, {"r2", "r6", "r6-s1"}, {"r3", "r7"}, {"r4", "r8"}}, len(kernel.Warnings), 0)
}

func TestEarlyStoppingIsUsedWhereTheModelHasIt(t *testing.T) {
	crash := strings.Replace(sample(t, "v1-signed.yaml"), "signed", "crash", 1)
	if early, all := mustParse(t, crash).Plan().Runs, mustParse(t, crash+"early_stopping: false").Plan().Runs; early != broadcast.EarlyCrash || all != broadcast.AO {
		t.Errorf("%s and %s", early.Name, all.Name)
	}
}

// Processes of different shapes refuse each other's frames, so the default's must
// stay as released, and no two ways of agreeing may share one.
func TestEachProtocolHasAShapeOfItsOwn(t *testing.T) {
	const released = 0x9f84cc01a1c2256
	text := sample(t, "v1-minimal.yaml")
	wantEqual(t, mustParse(t, text).Shape(), uint64(released), mustParse(t, text+"fault_model: byzantine").Shape(), uint64(released))
	keys := []string{"kernel: TRUE", "fault_model: crash\nearly_stopping: False"}
	for _, name := range faultmodel.Names() {
		keys = append(keys, "fault_model: "+name)
	}
	seen := map[uint64]string{}
	for _, key := range keys {
		shape := mustParse(t, text+key).Shape()
		if other, taken := seen[shape]; taken {
			t.Errorf("%q and %q have one shape", key, other)
		}
		seen[shape] = key
	}
}

func TestEachMistakeInTheGroupNamesItsLineAndFix(t *testing.T) {
	for _, c := range []struct {
		to    string
		line  int
		words string
	}{
		{"fault_model: singed", 2, "signed"},
		{"fault_model: byzantine", 3, "at least 4 replicas (3t+1), and line 3 gives 3, spares not counted; add 1 more, or set fault_model to signed"},
		{"fault_model: crash\ntolerate: 2", 3, "at least 5 replicas (2t+1)"},
		{"fault_model: signed\nearly_stopping: true", 3, "has no algorithm that stops early"},
		{"fault_model: signed\nkernel: true", 3, "a kernel is for the fault model byzantine"},
		{"kernel: true", 2, "say what t is"},
	} {
		_, err := parseText(strings.Replace(sample(t, "v1-signed.yaml"), "fault_model: signed", c.to, 1))
		wantProblem(t, err, c.line, c.words)
	}
}

func TestAScenarioWarnsOfAFaultBeyondItsModel(t *testing.T) {
	s, err := ParseScenario("s.yaml", files.Text{Content: "plant: tank\nreplicas: 3\nfault_model: omission\nfaults:\n" +
		"  - {at: 1, target: r1, kind: omit}\n  - {at: 1, target: r1, kind: lie}"}, nil)
	if err != nil || len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0], "s.yaml:6: faults[1].kind: the fault model omission does not cover lie") {
		t.Errorf("%v, %+v", err, s)
	}
}

func TestAStarterHasTheReplicasThatItsModelNeeds(t *testing.T) {
	for name, replicas := range map[string]int{"": 4, "signed": 3, "consistent-emission": 3} {
		text, err := Starter{Actuator: "heater", FaultModel: name}.Text("b.yaml")
		if err != nil {
			t.Fatal(err)
		}
		c := mustParse(t, text)
		wantEqual(t, c.Group.FaultModel, name, len(c.Group.Slots), replicas)
	}
	if _, err := (Starter{Actuator: "heater", FaultModel: "none"}).Text("b.yaml"); err == nil || !strings.Contains(err.Error(), "choose from byzantine") {
		t.Error(err)
	}
}
