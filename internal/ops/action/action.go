// Package action is what an operator can do about trips and alarms: reset, bypass,
// acknowledge and shelve.
//
// Each action is an entry in the operator's record, so it is signed, agreed and logged like any
// other change. The command line, the dashboard and the simulator all make theirs here.
package action

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
)

// longestShelf keeps an alarm from being shelved for good.
const longestShelf = 30 * 24 * time.Hour

// Action is a request that fits the configuration.
type Action struct {
	// Text describes it, in words that follow "the operator".
	Text  string
	apply func(view *controller.View, now time.Time, next *overrides.Protection) error
	// latch names what it resets, if anything.
	latch string
}

// Needless is the error for an action that would change nothing.
type Needless struct{ error }

// Conflict is the error for an action that the state of the process does not allow.
type Conflict struct{ error }

// Apply returns the record that follows the one in force, given the group's state at a time.
func (a Action) Apply(record overrides.Record, revision int64, view *controller.View, now time.Time) (overrides.Record, error) {
	next := overrides.Record{Revision: revision, Loops: record.Loops, Protection: record.Successor(now), Last: a.Text}
	return next, a.apply(view, now, &next.Protection)
}

// Outcome says why the action has not had its effect, given a state under its record.
func (a Action) Outcome(view *controller.View) error {
	if a.latch != "" && tripOf(view, a.latch) != 0 {
		return &Conflict{fmt.Errorf("%s is still tripped, since its cause came back; see `ballast status`", a.latch)}
	}
	return nil
}

func tripOf(view *controller.View, name string) int64 {
	for _, alarm := range view.Alarms {
		if alarm.Subject == name && alarm.Trip != 0 {
			return alarm.Trip
		}
	}
	return 0
}

// Reset clears a latched interlock, or a loop's runaway.
func Reset(c *config.Config, name string) (Action, error) {
	interlock, noInterlock := c.InterlockIndex(name)
	if _, err := config.Find("latching interlock or loop with a runaway check", name, c.Latches()); err != nil && noInterlock != nil {
		return Action{}, err
	}
	text := "reset the interlock " + name
	if noInterlock != nil {
		text = "reset the runaway of " + name
	}
	return Action{Text: text, latch: name, apply: func(view *controller.View, _ time.Time, next *overrides.Protection) error {
		if noInterlock == nil && view.Interlocks[interlock].Tripped && view.Interlocks[interlock].Stands != "" {
			return &Conflict{fmt.Errorf("%s is not reset, since its cause stands: %s", name, view.Interlocks[interlock].Stands)}
		}
		if next.Resets[name] = tripOf(view, name); next.Resets[name] == 0 {
			return &Needless{fmt.Errorf("%s is not tripped", name)}
		}
		return nil
	}}, nil
}

// Bypass has an interlock ignore its condition for a time. Zero ends a bypass.
func Bypass(c *config.Config, name string, lasting time.Duration) (Action, error) {
	i, err := c.InterlockIndex(name)
	if err != nil {
		return Action{}, err
	}
	switch most := c.Group.Interlocks[i].MaxBypass; {
	case lasting == 0:
		return ending("ended the bypass of "+name, name+" is not bypassed", name, func(p *overrides.Protection) map[string]overrides.Span { return p.Bypasses }), nil
	case most == 0:
		return Action{}, fmt.Errorf("%s has max_bypass: 0s, so it cannot be bypassed", name)
	case lasting < 0 || lasting > most:
		return Action{}, fmt.Errorf("%s may be bypassed for up to %s, its max_bypass, and not for %s", name, status.Duration(most), status.Duration(lasting))
	}
	return Action{Text: "bypassed the interlock " + name + " for " + status.Duration(lasting), apply: func(_ *controller.View, now time.Time, next *overrides.Protection) error {
		next.Bypasses[name] = overrides.Span{From: now, Until: now.Add(lasting)}
		return nil
	}}, nil
}

// ending returns the action that takes a bypass or a shelf back.
func ending(text, needless, key string, spans func(*overrides.Protection) map[string]overrides.Span) Action {
	return Action{Text: text, apply: func(_ *controller.View, _ time.Time, next *overrides.Protection) error {
		if _, found := spans(next)[key]; !found {
			return &Needless{errors.New(needless)}
		}
		delete(spans(next), key)
		return nil
	}}
}

// AcknowledgeAll acknowledges every alarm that has been raised so far.
func AcknowledgeAll() Action {
	return Action{Text: "acknowledged all alarms", apply: func(_ *controller.View, now time.Time, next *overrides.Protection) error {
		next.Acknowledgements = map[string]time.Time{overrides.AllAlarms: now}
		return nil
	}}
}

// Acknowledge acknowledges one alarm of the process.
func Acknowledge(c *config.Config, code, subject string) (Action, error) {
	if err := find(Alarms(c, false), code, subject); err != nil {
		return Action{}, fmt.Errorf("%w. Alarms about the group and its sensors clear by themselves, and take no acknowledgement", err)
	}
	key := overrides.AlarmKey(code, subject)
	return Action{Text: "acknowledged the alarm " + key, apply: func(view *controller.View, now time.Time, next *overrides.Protection) error {
		listed := slices.ContainsFunc(view.Alarms, func(a controller.AlarmState) bool { return a.Code == code && a.Subject == subject && a.Raised != 0 })
		if next.Acknowledgements[key] = now; !listed {
			return &Needless{fmt.Errorf("the alarm %s is not waiting for an acknowledgement", key)}
		}
		return nil
	}}, nil
}

// Shelve takes an alarm off the list for a time. Zero puts it back. A trip acts all the same.
func Shelve(c *config.Config, code, subject string, lasting time.Duration) (Action, error) {
	key := overrides.AlarmKey(code, subject)
	switch err := find(Alarms(c, true), code, subject); {
	case err != nil:
		return Action{}, err
	case lasting == 0:
		return ending("unshelved the alarm "+key, "the alarm "+key+" is not shelved", key, func(p *overrides.Protection) map[string]overrides.Span { return p.Shelves }), nil
	case lasting < 0 || lasting > longestShelf:
		return Action{}, fmt.Errorf("an alarm may be shelved for up to %s, and not for %s", status.Duration(longestShelf), status.Duration(lasting))
	}
	return Action{Text: "shelved the alarm " + key + " for " + status.Duration(lasting), apply: func(_ *controller.View, now time.Time, next *overrides.Protection) error {
		next.Shelves[key] = overrides.Span{From: now, Until: now.Add(lasting)}
		return nil
	}}, nil
}

// Alarms returns, by code, the subjects of the alarms that can be acknowledged or, with those of the sensors, shelved.
func Alarms(c *config.Config, withSensors bool) map[string][]string {
	subjects := map[string][]string{}
	for code, subject := range c.ProcessAlarms {
		subjects[code] = append(subjects[code], subject)
	}
	for _, interlock := range c.Group.Interlocks {
		subjects["interlock"] = append(subjects["interlock"], interlock.Name)
	}
	for _, sensor := range c.Sensors() {
		for _, code := range []string{"sensor_stale", "sensor_invalid", "sensor_deviant"} {
			if withSensors {
				subjects[code] = append(subjects[code], sensor.Label())
			}
		}
	}
	return subjects
}

func find(subjects map[string][]string, code, subject string) error {
	if _, err := config.Find("such alarm as", code, slices.Sorted(maps.Keys(subjects))); err != nil {
		return err
	}
	_, err := config.Find("alarm "+code+" for", subject, subjects[code])
	return err
}

// ParseDuration reads the time of a bypass or a shelf, where "off" is zero.
func ParseDuration(text string) (time.Duration, error) {
	if text == "off" {
		return 0, nil
	}
	d, err := time.ParseDuration(text)
	if err != nil {
		return 0, fmt.Errorf("%q is not a time; write one such as 30m or 8h, or off", text)
	}
	return d, nil
}
