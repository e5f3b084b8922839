package config

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/sensors"
)

func TestVersion1Protection(t *testing.T) {
	c := mustParse(t, sample(t, "v1-protection.yaml"))
	oven, inputs, all := c.Group.Loops[0], c.Group.Inputs, c.Sensors()
	door, flow, reported := all[2], all[3], all[5]
	wantEqual(t,
		*oven.Alarms.HighHigh, 90.0, oven.Alarms.Delay, 2*time.Second, *oven.Runaway, controller.Runaway{Change: 2, Within: time.Minute},
		*oven.Readback, controller.Readback{Input: "oven.reported", Within: 5 * time.Second}, reported.Label(), "oven.reported/device", reported.Format.Binary, &sensors.Binary{},
		door.Format.Binary.On, []string{"OPEN"}, door.Format.Retained, true, inputs[1].Measurement.Sensors[0].OnChange, true,
		flow.Format.Retained, false, inputs[2].Measurement.Choice, sensors.Low, c.Inputs[3].Binary, false, c.Inputs[4].Binary, true,
		c.Group.Interlocks[2], controller.Interlock{Name: "dry", When: "not flow", Loops: []string{"oven"}, Delay: 10 * time.Second, IgnoreUnknown: true, MaxBypass: 5 * time.Minute},
		c.Outputs()[1].Actuator.Payload(c.Outputs()[1].Limits.Safe), "OFF", c.Latches(), []string{"overheat", "oven"}, len(c.Warnings), 0)

	// The reader and the replicas must know the same alarms and outputs.
	group, _ := controller.NewGroup(c.Group)
	var read, raised []string
	for code, subject := range c.ProcessAlarms {
		read = append(read, subject+"."+code)
	}
	for code, subject := range group.Alarms {
		if code != "interlock" {
			raised = append(raised, subject+"."+code)
		}
	}
	wantEqual(t, slices.Sorted(slices.Values(read)), slices.Sorted(slices.Values(raised)), len(group.Outputs()), len(c.Outputs()), len(group.Sensors()), len(all))
}

func TestEachMistakeInTheProtectionNamesItsLineAndFix(t *testing.T) {
	for _, c := range []struct {
		from, to string
		line     int
		words    string
	}{
		{"oven > 95", "ovne > 95", 18, `there is no input or loop "ovne"; did you mean oven?`},
		{"oven.readback", "oven.readbak", 18, "did you mean oven.readback?"},
		{"when: door,", "when: wall,", 19, "wall is a number, and a condition is true or false"},
		{"abs(oven - wall)", "oven - door", 7, "door is true or false"},
		{"abs(oven - wall)", "steep ? 1 : 0", 7, "cycle: gradient needs steep needs gradient"},
		{"gradient > 40", "gradient >", 8, "ends too soon"},
		{"when: door,", "when: ! door,", 19, "takes the ! for a tag"},
		{"when: door,", "when: !door ,", 19, "takes the ! for a tag"},
		{"when: door,", "when: &shut ! door,", 19, "takes the ! for a tag"},
		{`"gradient > 40"`, "! door", 8, "takes the ! for a tag"},
		{"when: door,", "when: !door,", 19, "not valid YAML"},
		{"when: door,", "when: door == 1,", 19, "compares true or false with a number"},
		{"when: door,", "", 19, `"when" is missing`},
		{"when: door,", "when: [door],", 19, "found a list"},
		{"door, loops: [oven]", "door, loops: [wall]", 19, `there is no loop "wall"`},
		{"name: door-open", "name: oven", 19, "a loop has this name too"},
		{"name: dry", "name: overheat", 20, "duplicate name"},
		{"name: wall", "name: oven", 4, "duplicate name"},
		{"name: steep", "name: oven.reported", 16, "line 8 has that name too"},
		{"on_unknown: ignore", "on_unknown: hold", 20, "one of trip, ignore"},
		{`tripped: "OFF", `, "", 18, `"tripped" is missing`},
		{`normal: "ON"`, `normal: "OFF"`, 18, "different payloads"},
		{"cmnd/mains/POWER", "cmnd/heater/POWER", 18, "has this topic too"},
		{"stat/heater/POWER", "cmnd/heater/POWER", 16, "would read the commands"},
		{"within: 5s", "within: 100ms", 16, "write at least 400ms"},
		{"within: 5s", "tolerance: 1", 16, "on or off"},
		{"off: [CLOSED]", "off: [open]", 5, "both on and off"},
		{", off: [CLOSED]", "", 5, `"off" is missing`},
		{"binary: true", "binary: yes", 6, "write true, or the device's words"},
		{"binary: true", "binary: true, max_deviation: 1", 6, "takes the majority"},
		{"topic: pump/a", "topic: pump/a, scale: 2", 6, "has no scale"},
		{"topic: oven/t1", "topic: oven/t1, binary: true", 15, "reads a number"},
		{`"gradient > 40"`, `"gradient > 40", alarms: {high: 1}`, 8, "on or off"},
		{`"gradient > 40"`, `"gradient > 40", sensors: []`, 8, "is computed"},
		{"alarms: {high: 70}", "alarms: {deviation: 1}", 4, `unknown key "deviation"`},
		{"high: 80", "high: 35", 13, "35 is not above low"},
		{"deadband: 1", "deadband: 5", 13, "could never clear"},
		{"change: 2", "change: 0", 14, "above zero"},
		{", within: 60s", "", 14, `"within" is missing`},
	} {
		t.Run(c.to, func(t *testing.T) {
			_, err := parseText(strings.Replace(sample(t, "v1-protection.yaml"), c.from, c.to, 1))
			wantProblem(t, err, c.line, c.words)
		})
	}
	_, err := parseText(strings.NewReplacer("name: flow", "name: flow-ok", "not flow", "not flow-ok").Replace(sample(t, "v1-protection.yaml")))
	wantProblem(t, err, 20, `write $env["flow-ok"]`)
}

func TestProtectionThatIsWeakerThanItLooksIsWarnedOf(t *testing.T) {
	for want, edit := range map[string][2]string{
		"even if the device dies": {", availability: {topic: oven/door/LWT}", ""},
		"can never be raised":     {"high_high: 90", "high_high: 300"},
		"a healthy loop may trip": {"within: 60s", "within: 5s"},
		"add latch: true":         {"loops: [oven], latch: true", "loops: [oven]"},
		"only raises an alarm":    {"door, loops: [oven]", "door"},
	} {
		c := mustParse(t, strings.Replace(sample(t, "v1-protection.yaml"), edit[0], edit[1], 1))
		if len(c.Warnings) != 1 || !strings.Contains(c.Warnings[0], want) {
			t.Errorf("got %q, want %q", c.Warnings, want)
		}
	}
}

func TestLimitsAndConditionsMayChangeOneReplicaAtATime(t *testing.T) {
	text := sample(t, "v1-protection.yaml")
	before := mustParse(t, text)
	for edit, sameShape := range map[[2]string]bool{
		{"oven > 95", "oven > 90"}: true, {"high: 80", "high: 85"}: true, {"delay: 10s", "delay: 5s"}: true,
		{"oven > 95", "wall > 95"}: false, {"high: 80, ", ""}: false,
	} {
		after := mustParse(t, strings.Replace(text, edit[0], edit[1], 1))
		if (after.Shape() == before.Shape()) != sameShape || after.Settings() == before.Settings() {
			t.Errorf("%q in place of %q", edit[1], edit[0])
		}
	}
}
