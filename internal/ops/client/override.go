package client

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ballast-control/ballast/internal/ops/action"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/internal/transport/natsbus"
)

// Receipt confirms that the group has agreed on a change.
type Receipt struct {
	Text     string `json:"text"`
	Revision int64  `json:"revision"`
	// Period is one in which the change was in force.
	Period int64 `json:"period"`
	// Stored says that more than t slots have it on disk.
	Stored bool `json:"stored"`
	// Needless says that nothing had to be changed. Text then gives the reason, and the other fields are zero.
	Needless bool `json:"needless,omitempty"`
}

// Override has the group apply a change, and returns once it has.
func (m *Monitor) Override(ctx context.Context, key overrides.Signer, change Change) (Receipt, error) {
	return m.amend(ctx, key, func(u Update, revision int64) (overrides.Record, error) {
		return change.apply(u.Record, revision, u.Status, time.Now())
	})
}

// Act has the group take an action on a trip or an alarm, and returns once it has.
func (m *Monitor) Act(ctx context.Context, key overrides.Signer, chosen action.Action) (Receipt, error) {
	receipt, err := m.amend(ctx, key, func(u Update, revision int64) (overrides.Record, error) {
		return chosen.Apply(u.Record, revision, u.View, u.Status.Time)
	})
	if errors.As(err, new(*action.Needless)) {
		return Receipt{Text: err.Error(), Needless: true}, nil
	}
	if update, _ := m.Latest(); err == nil && update.Status.Quorum && update.Status.Period >= receipt.Period {
		err = chosen.Outcome(update.View)
	}
	return receipt, err
}

// Resign signs the record in force with a new key, which retires the earlier ones.
func (m *Monitor) Resign(ctx context.Context, key overrides.Signer) (Receipt, error) {
	return m.amend(ctx, key, func(u Update, revision int64) (overrides.Record, error) {
		return overrides.Record{Revision: revision, Loops: u.Record.Loops, Protection: u.Record.Protection, Last: "took a new key"}, nil
	})
}

func (m *Monitor) amend(ctx context.Context, key overrides.Signer, successor func(u Update, revision int64) (overrides.Record, error)) (Receipt, error) {
	if !key.Certificate.From(m.Site.Group.Config().OperatorKey) {
		return Receipt{}, errors.New("the operator's key is not this group's; copy operator.json from where `ballast keygen` was run")
	}
	ctx, cancel := context.WithTimeout(ctx, 3*m.Patience())
	defer cancel()
	select {
	case m.overriding <- struct{}{}:
		defer func() { <-m.overriding }()
	case <-ctx.Done():
		return Receipt{}, fmt.Errorf("%w: an earlier change is still waiting; nothing was changed", ErrNoAnswer)
	}
	for {
		update, err := m.withQuorum(ctx)
		if err != nil {
			return Receipt{}, fmt.Errorf("%w; nothing was changed", err)
		}
		revision, err := key.Next(update.Record)
		if err != nil {
			return Receipt{}, err
		}
		record, err := successor(update, revision)
		if err != nil {
			return Receipt{}, err
		}
		signed, err := key.Sign(record)
		if err != nil {
			return Receipt{}, err
		}
		if update, err = m.offer(ctx, signed, record.Revision); err != nil {
			return Receipt{}, err
		}
		if update.Signed == signed {
			return m.confirm(ctx, record, update), nil
		}
		// Another operator's change took this revision. Build on theirs.
	}
}

func (m *Monitor) withQuorum(ctx context.Context) (Update, error) {
	if _, err := m.Current(ctx); err != nil {
		return Update{}, err
	}
	update, ok := m.awaitWithin(ctx, m.Patience(), func(u Update) bool { return u.Status.Quorum })
	if !ok {
		return update, fmt.Errorf("%w: it has no quorum", ErrNoAnswer)
	}
	return update, nil
}

// offer repeats a record until the group has agreed on one of its revision or later.
func (m *Monitor) offer(ctx context.Context, signed string, revision int64) (Update, error) {
	const repeatEvery = 300 * time.Millisecond
	for deadline := time.Now().Add(m.Patience()); ctx.Err() == nil && time.Now().Before(deadline); {
		m.bus.Publish(natsbus.Overrides, []byte(signed))
		if update, agreed := m.awaitWithin(ctx, repeatEvery, func(u Update) bool { return u.Record.Revision >= revision }); agreed {
			return update, nil
		}
	}
	return Update{}, fmt.Errorf("%w: it has not agreed on the change, but may yet once it has a quorum; check with `ballast status`", ErrNoAnswer)
}

// confirm waits for the first period under the new record, which is mostly the one that
// agreed on it, and for the record to reach the disks.
func (m *Monitor) confirm(ctx context.Context, record overrides.Record, agreed Update) Receipt {
	receipt, layout := Receipt{Text: record.Last, Revision: record.Revision, Period: agreed.Status.Period}, m.Site.Group.Layout()
	if agreed.Round == nil || agreed.Round.Shared == nil || agreed.Round.Shared.OrdersPending {
		receipt.Period++
	}
	_, receipt.Stored = m.awaitWithin(ctx, m.Patience(), func(u Update) bool {
		return u.Round != nil && u.Status.Period >= receipt.Period &&
			layout.SlotsOf(u.Round.Those(func(r *status.Report) bool { return r.Stored >= record.Revision })).Len() > layout.Tolerate
	})
	return receipt
}
