package status

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// offences says what a process did, after its name.
var offences = map[spares.Offence]string{
	spares.TwoFaced:      "told different peers different things",
	spares.Absent:        "stopped answering in time",
	spares.FalseReadings: "reported readings that the sensors did not send",
	spares.WrongState:    "kept computing another state than the group",
}

const falseCommands = "keeps sending the voter other commands than its peers do"

// Trouble says what is wrong with a sensor, after its name. It is empty for a good one.
func Trouble(condition sensors.Condition) string { return troubles[condition] }

var troubles = map[sensors.Condition]string{
	sensors.Silent:      "has no fresh reading",
	sensors.Unavailable: "went offline",
	sensors.NotANumber:  "sent something that is not a reading",
	sensors.OutOfRange:  "reads outside its range",
	sensors.TooFast:     "changes faster than its max_rate",
	sensors.Outvoted:    "is far from its peers, and is left out",
	sensors.Disputed:    "differs from its peers, with no majority to say who is right",
}

// Change puts a change of the roster into words.
func Change(group *controller.Group, c spares.Change) string {
	ids := group.IDs()
	switch c.Kind {
	case spares.Cut:
		return fmt.Sprintf("%s is cut off: it %s, say %d of %d slots", ids[c.Process], offences[c.Offence], c.Accusers.Len(), group.Layout().Slots)
	case spares.Switched:
		return fmt.Sprintf("%s is replaced: the spare %s takes over", ids[c.Replaced], ids[c.Process])
	case spares.Returned:
		return ids[c.Process] + " is back in the roster after a clean probation"
	default:
		return ids[c.Process] + " is back in the roster early, because too many slots were vacant"
	}
}

// SlotNames names slots, each by its primary.
func SlotNames(group *controller.Group, slots spares.Set) []string {
	var names []string
	for slot, ids := range group.Config().Slots {
		if slots.Has(slot) {
			names = append(names, ids[0])
		}
	}
	return names
}

// List joins names as a sentence does.
func List(names []string) string {
	if len(names) < 2 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:len(names)-1], ", ") + " and " + names[len(names)-1]
}

// Count gives a number with its noun, which must form its plural with an s.
func Count[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// ModeChange says that a loop has entered a mode.
func ModeChange(loop controller.Loop, mode controller.Mode) string {
	switch mode {
	case controller.Auto:
		return "loop " + loop.Name + " is under automatic control"
	case controller.Manual:
		return "loop " + loop.Name + " is in manual"
	case controller.Holding:
		return "loop " + loop.Name + " holds its last output, for want of readings or a quorum"
	case controller.Tripped:
		return fmt.Sprintf("loop %s is tripped, and at its safe value, %v", loop.Name, loop.Output.Safe)
	default:
		return fmt.Sprintf("loop %s is at its safe value, %v, for want of readings or a quorum", loop.Name, loop.Output.Safe)
	}
}

// Duration formats a time without the units that are zero at its end.
func Duration(d time.Duration) string {
	text := strings.Replace(d.String(), "m0s", "m", 1)
	return strings.Replace(text, "h0m", "h", 1)
}

// Quantity formats a number for people, with its unit. A missing one is a dash.
func Quantity(value *float64, unit string) string {
	if value == nil {
		return "-"
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(*value, 'g', 5, 64), 64)
	return strings.TrimSpace(strconv.FormatFloat(rounded, 'g', -1, 64) + " " + unit)
}
