package test

import (
	"fmt"
	"net/http"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
)

const fourReplicas = "replicas: [{id: r1, spares: [r1-s1]}, {id: r2}, {id: r3}, {id: r4}]"

// threeReplicas has a period so long that a stall of this machine is not taken for a fault.
func threeReplicas(model string) []string {
	return []string{fourReplicas, "replicas: [{id: r1}, {id: r2}, {id: r3}]\nallow_injection: true\nfault_model: " + model, "100ms", "400ms"}
}

func (k kitchen) inject(t *testing.T, kind, target string) {
	t.Helper()
	body := fmt.Sprintf(`{"kind": %q, "target": %q, "for": "1m"}`, kind, target)
	if code, answer := k.Request("POST", "/api/v1/faults", k.Token(t), body); code != http.StatusAccepted {
		t.Fatalf("%d %s", code, answer)
	}
}

// steady checks that no command was missed, and none wrong, since an earlier status.
func (k kitchen) steady(t *testing.T, since time.Time, before status.Status) {
	t.Helper()
	k.devices.Next(t, heater, 3)
	after := k.Await(t, "the voter reports", func(s status.Status) bool { return len(s.Voters) == 1 })
	if missed := after.Voters[0].Missed - before.Voters[0].Missed; missed != 0 {
		t.Errorf("the voter missed %d periods", missed)
	}
	for _, command := range k.devices.Since(since, heater) {
		if command.Number(t) != 40 {
			t.Fatalf("the heater got %s", command.Payload)
		}
	}
}

func named(id, name string) func(status.Status) bool {
	return func(s status.Status) bool { f := harness.Find(s, id).FaultClass; return f != nil && f.Name == name }
}

func TestThreeSignedReplicasControlWithOneKilled(t *testing.T) {
	t.Parallel()
	k := newKitchen(t, threeReplicas("signed")...)
	wantExit(t, k.Command(t, "keygen"), 0, "r3.json")
	roles := map[string]*harness.Process{}
	for _, args := range [][]string{{"broker"}, {"dashboard"}, {"voter"}, {"run", "--id", "r1"}, {"run", "--id", "r2"}, {"run", "--id", "r3"}} {
		roles[args[len(args)-1]] = harness.Start(t, harness.Ballast, append(args, "-c", k.Config)...)
	}
	before := k.Await(t, "all is well", func(s status.Status) bool { return noAlarms(s) && s.Margin == 1 && mode("auto")(s) })
	k.devices.Next(t, heater, 1)
	since := time.Now()
	roles["r2"].Signal(syscall.SIGKILL)
	s := k.Await(t, "r2 is seen to be silent", named("r2", "permanent omission"))
	if s.FaultModel != "signed" || s.Margin != 0 || hasAlarm("beyond_model", "r2")(s) {
		t.Errorf("%+v", s)
	}
	k.steady(t, since, before)

	// The two that are left still agree on the operator's override.
	k.Set(t, "oven", "setpoint", "55")
	k.Await(t, "the output follows", func(s status.Status) bool { return *s.Loops[0].Output == 20 })
}

func TestThreeSignedReplicasMaskOneThatEquivocates(t *testing.T) {
	t.Parallel()
	k := newKitchen(t, threeReplicas("signed")...).up(t)
	before := k.Await(t, "all is well", func(s status.Status) bool { return noAlarms(s) && mode("auto")(s) })
	k.devices.Next(t, heater, 1)
	since := time.Now()
	k.inject(t, "equivocate", "r3")
	k.Await(t, "r3 is cut off and named", func(s status.Status) bool {
		return harness.Find(s, "r3").State == status.Cut && named("r3", "inconsistent value")(s)
	})
	k.steady(t, since, before)
	wantExit(t, k.Command(t, "status"), 0, "r3")
	if _, events := k.Request("GET", "/api/v1/events?from=-1h", "", ""); !strings.Contains(events, "r3 shows a fault of the class inconsistent value") {
		t.Errorf("no event names it: %s", events)
	}
}

func TestALiarInAGroupThatAssumesCrashesRaisesAnAlarm(t *testing.T) {
	t.Parallel()
	k := newKitchen(t, threeReplicas("crash")...)
	wantExit(t, k.Command(t, "check"), 0, "does not cover", "a replica that sends wrong readings, state or commands")
	k.up(t).Await(t, "all is well", func(s status.Status) bool { return noAlarms(s) && mode("auto")(s) })
	k.inject(t, "lie", "r1")
	s := k.Await(t, "the alarm is raised", hasAlarm("beyond_model", "r1"))
	if f := harness.Find(s, "r1").FaultClass; f.Class != "value" || !f.Consistent || !f.BeyondModel || harness.Find(s, "r2").FaultClass != nil {
		t.Errorf("%+v", f)
	}
	harness.Eventually(t, "the metrics name it", func() bool {
		_, metrics := k.Request("GET", "/metrics", "", "")
		return strings.Contains(metrics, `ballast_process_fault{class="value",consistent="true",process="r1"} 1`)
	})
}

func TestABystanderReplacesALiarInTheKernel(t *testing.T) {
	t.Parallel()
	k := newKitchen(t, fourReplicas, "replicas: [{id: r1}, {id: r2}, {id: r3}, {id: r4}, {id: r5}, {id: r6}]\nallow_injection: true\ntolerate: 1\nkernel: true", "100ms", "400ms")
	wantExit(t, k.Command(t, "check"), 0, "a kernel of 4 and 2 bystanders", "none is left for r3, r4")
	before := k.up(t).Await(t, "r6 stands by", func(s status.Status) bool {
		return noAlarms(s) && mode("auto")(s) && s.Kernel && harness.Find(s, "r6").State == status.Standby
	})
	k.devices.Next(t, heater, 1)
	since := time.Now()
	k.inject(t, "lie", "r2")
	k.Await(t, "r6 is the active replica", func(s status.Status) bool { return harness.Find(s, "r6").State == status.Active && s.Margin == 1 })
	k.steady(t, since, before)
}
