package checkpoint

import (
	"os"
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/sensors"
)

type input struct {
	Name    string   `json:"name"`
	Sensors []sensor `json:"sensors"`
}

// alarm is a controller.AlarmState.
type alarm struct {
	Code     string             `json:"code"`
	Subject  string             `json:"subject"`
	Active   bool               `json:"active,omitempty"`
	Raised   time.Time          `json:"raised,omitzero"`
	Due      time.Time          `json:"due,omitzero"`
	Trip     int64              `json:"trip,omitempty"`
	Cause    string             `json:"cause,omitempty"`
	Evidence map[string]float64 `json:"evidence,omitempty"`
}

var causes = map[controller.Cause]string{
	controller.InDoubt: "in_doubt", controller.ConditionMet: "condition", controller.NoValue: "no_value",
	controller.NoResponse: "no_response", controller.RanOn: "ran_on",
}

func (s *Store) encodeInputs(from [][]sensors.Memory) (inputs []input) {
	for i, memories := range from {
		if reported := s.encodeSensors(nil, s.Config.Inputs[i].Sensors, memories); reported != nil {
			inputs = append(inputs, input{s.Config.Group.Inputs[i].Name, reported})
		}
	}
	return inputs
}

func (s *Store) decodeInputs(from []input) (inputs [][]sensors.Memory) {
	byName := map[string][]sensor{}
	for _, in := range from {
		byName[in.Name] = in.Sensors
	}
	for i, spec := range s.Config.Group.Inputs {
		inputs = append(inputs, s.decodeSensors(s.Config.Inputs[i].Sensors, byName[spec.Name]))
	}
	return inputs
}

func (s *Store) encodeAlarms(from []controller.AlarmState) (alarms []alarm) {
	for _, a := range from {
		alarms = append(alarms, alarm{a.Code, a.Subject, a.Active, s.timeOf(a.Raised), s.timeOf(a.Due), a.Trip, causes[a.Cause], a.Evidence})
	}
	return alarms
}

func (s *Store) decodeAlarms(from []alarm) (alarms []controller.AlarmState) {
	for _, a := range from {
		alarms = append(alarms, controller.AlarmState{
			Code: a.Code, Subject: a.Subject, Active: a.Active, Raised: s.periodOf(a.Raised), Due: s.periodOf(a.Due),
			Trip: a.Trip, Cause: named(causes, a.Cause), Evidence: a.Evidence,
		})
	}
	return alarms
}

// KeepsLatches reports whether the checkpoint is one that a latch relies on.
func (s *Store) KeepsLatches() bool {
	return s.Process != config.VoterID && len(s.Config.Latches()) > 0
}

// Orphans names the latches that are set in a checkpoint, and that the configuration no longer has.
func (s *Store) Orphans(c *controller.Checkpoint) (names []string) {
	if c == nil {
		return nil
	}
	for _, a := range c.Alarms {
		if a.Trip != 0 && !slices.Contains(s.Config.Latches(), a.Subject) {
			names = append(names, a.Subject)
		}
	}
	return names
}

// latchesLeft returns what a file that cannot be used still says of the latches, or nil if there are none.
func (s *Store) latchesLeft(c content, whole bool) *controller.Checkpoint {
	switch {
	case !s.KeepsLatches():
		return nil
	case !whole:
		return &controller.Checkpoint{InDoubt: true}
	}
	latched := slices.DeleteFunc(s.decodeAlarms(c.Alarms), func(a controller.AlarmState) bool { return a.Trip == 0 })
	return &controller.Checkpoint{Period: s.periodOf(c.Saved), Alarms: latched}
}

// Probe returns an error if a checkpoint could not be written now.
func (s *Store) Probe() error {
	path := s.Path() + ".probe"
	if err := files.Write(path, []byte(magic)); err != nil {
		return err
	}
	return os.Remove(path)
}
