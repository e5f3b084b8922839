package sim

import (
	"crypto/ed25519"
	"fmt"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/ops/action"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
)

// operatorKey is the simulated group's root key, and its operator's. It is no secret.
var (
	operatorKey    = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	operatorSigner = overrides.Certify(operatorKey, 0, operatorKey)
)

// operator takes a scenario's actions.
type operator struct {
	actions []action.Action
	// next is the first that is yet to be taken.
	next int
	// signed is the latest record, which every process has been sent and keeps.
	signed string
}

func newOperator(s *config.Scenario) (o operator, err error) {
	for _, step := range s.Operator {
		chosen := action.AcknowledgeAll()
		switch {
		case step.Reset != "":
			chosen, err = action.Reset(s.Config, step.Reset)
		case step.Bypass != "":
			chosen, err = action.Bypass(s.Config, step.Bypass, step.For)
		}
		if err != nil {
			return o, fmt.Errorf("the operator's action at period %d: %w", step.At, err)
		}
		o.actions = append(o.actions, chosen)
	}
	return o, nil
}

// operate takes an action that is due. Like a live operator, it goes by the state that the group
// last reported, and waits until there is a quorum and its last change is in force.
func (w *world) operate() {
	o := &w.operator
	if o.next == len(o.actions) || w.scenario.Operator[o.next].At > w.period || w.past == nil {
		return
	}
	agreed := w.past.Truth.Agreed
	if agreed == nil || agreed.Orders != o.signed {
		return
	}
	chosen, record := o.actions[o.next], overrides.Reread(o.signed)
	o.next++
	next, err := chosen.Apply(record, record.Revision+1, &agreed.View, w.group.StartOf(w.group.PeriodAt(w.start)+w.past.Number).UTC())
	var signed string
	if err == nil {
		signed, err = operatorSigner.Sign(next)
	}
	if err != nil {
		w.tell(w.period, "the operator changes nothing: "+err.Error())
		return
	}
	o.signed, w.present.Truth.Record = signed, &next
	w.tell(w.period, "the operator has "+chosen.Text)
}
