// Package client watches a running group, and sends it the operator's overrides and
// requests for injected faults. Control never depends on a client.
package client

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/node/site"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/internal/transport/natsbus"
)

// Update is what a monitor knows at one moment. Nothing in it changes afterwards.
type Update struct {
	Status status.Status
	// Round is the telemetry that led to it, or nil if only time has passed.
	Round  *status.Round
	Events []status.Event
	// Record is the operator's record in force, and Signed its signed form.
	Record overrides.Record
	Signed string
	// View is the state that Status describes, or nil if none has been reported.
	View *controller.View
}

// Monitor follows a group's telemetry, and sends it changes. It is safe for concurrent use.
type Monitor struct {
	Site     *site.Site
	bus      *site.Connection
	frames   chan frame
	stopped  chan struct{}
	watchers []func(Update)

	mu      sync.Mutex
	latest  Update
	changed chan struct{} // closed when latest is replaced
	// injected are the faults that this monitor asked for.
	injected fault.Schedule
	sender   *site.Sender
	// overriding admits one change at a time.
	overriding chan struct{}
}

type frame struct {
	sender int
	data   []byte
}

// Open connects a monitor, which needs the monitor's keys. Nothing happens until Run.
func Open(s *site.Site) (*Monitor, error) {
	b, err := s.Connect()
	if err != nil {
		return nil, err
	}
	senders := append(s.Config.IDs(), config.VoterID)
	m := &Monitor{
		Site: s, bus: b, sender: b.NewSender(), frames: make(chan frame, len(senders)),
		stopped: make(chan struct{}), changed: make(chan struct{}), overriding: make(chan struct{}, 1),
	}
	m.latest.Status = status.NewAggregator(s.Config, s.Group, time.Now()).Status()
	if err := b.Subscribe(natsbus.Telemetry, senders, status.MaxReport(s.Config), func(sender int, data []byte) {
		select {
		case m.frames <- frame{sender, data}:
		case <-m.stopped:
		}
	}); err != nil {
		b.Close()
		return nil, err
	}
	return m, nil
}

// Watch has a function called with every update, in order. Call it before Run.
// The function must not block.
func (m *Monitor) Watch(watcher func(Update)) { m.watchers = append(m.watchers, watcher) }

// Run follows the group until the context ends, and then disconnects.
func (m *Monitor) Run(ctx context.Context) {
	const pollEvery, idleUpdateEvery = 20 * time.Millisecond, 250 * time.Millisecond
	defer m.bus.Close()
	defer close(m.stopped)
	codec, collector := wire.NewCodec(m.Site.Identity), status.NewCollector(m.Site.Group)
	aggregator, updated := status.NewAggregator(m.Site.Config, m.Site.Group, time.Now()), time.Now()
	add := func(f frame) {
		if message, err := codec.Open(f.data); err == nil {
			collector.Add(time.Now(), message)
		} else {
			aggregator.Reject(time.Now(), f.sender, err)
		}
	}
	for poll := time.Tick(pollEvery); ; {
		select {
		case <-ctx.Done():
			return
		case f := <-m.frames:
			add(f)
		case <-poll:
		}
		now := time.Now()
		for range len(m.frames) {
			add(<-m.frames)
		}
		for round := collector.Next(now); round != nil || now.Sub(updated) > idleUpdateEvery; round = collector.Next(now) {
			update := Update{Round: round, Events: aggregator.Update(now, round), Status: aggregator.Status(), View: aggregator.View()}
			update.Record, update.Signed = aggregator.Overrides()
			m.announce(update)
			updated = now
		}
	}
}

func (m *Monitor) announce(update Update) {
	m.mu.Lock()
	close(m.changed)
	m.latest, m.changed = update, make(chan struct{})
	m.mu.Unlock()
	for _, watcher := range m.watchers {
		watcher(update)
	}
}

// Latest returns the last update, and a channel that is closed at the next.
func (m *Monitor) Latest() (Update, <-chan struct{}) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.latest, m.changed
}

// Await returns the first update, from the latest on, that passes a test. If the
// context ends first, it returns the last one and false.
func (m *Monitor) Await(ctx context.Context, test func(Update) bool) (Update, bool) {
	for {
		update, changed := m.Latest()
		if test(update) {
			return update, true
		}
		select {
		case <-ctx.Done():
			return update, false
		case <-changed:
		}
	}
}

func (m *Monitor) awaitWithin(ctx context.Context, limit time.Duration, test func(Update) bool) (Update, bool) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	return m.Await(ctx, test)
}

// Patience is how long a group may take to answer or to agree.
func (m *Monitor) Patience() time.Duration { return 3*time.Second + 4*m.Site.Config.Group.Period }

// ErrNoAnswer says that the group could not be reached, or could not agree.
var ErrNoAnswer = errors.New("the group does not answer")

// Current waits for a status that t+1 slots report. A monitor that has just
// connected may have heard only part of a period, so unless there is a quorum and
// no alarm it waits for one period more.
func (m *Monitor) Current(ctx context.Context) (Update, error) {
	var first int64
	update, _ := m.awaitWithin(ctx, m.Patience(), func(u Update) bool {
		if !u.Status.Stale && first == 0 {
			first = u.Status.Period
		}
		settled := (u.Status.Quorum && len(u.Status.Alarms) == 0) || u.Status.Period > first || m.Site.Config.Group.Period > status.RepeatEvery
		return !u.Status.Stale && settled
	})
	if !update.Status.Stale {
		return update, nil
	}
	if err := m.bus.Err(); err != nil {
		return update, fmt.Errorf("%w: %w", ErrNoAnswer, err)
	}
	for _, alarm := range update.Status.Alarms {
		if alarm.Code == "process_mismatch" {
			return update, fmt.Errorf("%w in a way that this process understands: as seen from here, %s", ErrNoAnswer, alarm.Text)
		}
	}
	return update, fmt.Errorf("%w: fewer than %d replicas report; check that they run, with this configuration and these keys",
		ErrNoAnswer, update.Status.Tolerate+1)
}

// ErrInjectionRefused is the error of Inject on a real deployment.
var ErrInjectionRefused = errors.New("fault injection is off; it takes allow_injection: true in the configuration")

// Inject has faults of one kind strike their targets shortly, and last for a time.
// With no kind, it clears all injected faults. It returns them as scheduled.
func (m *Monitor) Inject(kind fault.Kind, target fault.Target, lasting time.Duration) (fault.Fault, error) {
	return m.Schedule(fault.Fault{Kind: kind, Target: target}, lasting)
}

// Schedule is Inject for a fault that has further fields set. It fills in the times.
func (m *Monitor) Schedule(f fault.Fault, lasting time.Duration) (fault.Fault, error) {
	const notice = 200 * time.Millisecond
	if !m.Site.Config.AllowInjection {
		return fault.Fault{}, ErrInjectionRefused
	}
	if err := m.bus.Err(); err != nil {
		return fault.Fault{}, fmt.Errorf("%w: %w", ErrNoAnswer, err)
	}
	f.At = m.Site.Group.PeriodAt(time.Now().Add(notice)) + 1
	f.Until = f.At + max(int64(lasting/m.Site.Config.Group.Period), 1)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.injected = m.injected.With(f)
	return f, m.sender.Send(wire.KindInjection, f.At, f)
}

// Injected returns the faults that this monitor has asked for lately.
func (m *Monitor) Injected() fault.Schedule {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.injected
}
