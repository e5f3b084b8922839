// Package client watches a running group, and passes on the operator's changes.
// The group neither knows nor cares whether one is running.
package client

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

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
}

// Monitor follows a group's telemetry. It is safe for concurrent use.
type Monitor struct {
	Site     *site.Site
	bus      *site.Connection
	frames   chan frame
	stop     func()
	watchers []func(Update)

	mu      sync.Mutex
	latest  Update
	changed chan struct{} // closed when latest is replaced
	// injected are the faults that this monitor asked for.
	injected fault.Schedule
	sender   *site.Sender
	// ordering admits one change at a time.
	ordering chan struct{}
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
	m := &Monitor{Site: s, bus: b, changed: make(chan struct{}), sender: b.NewSender(), ordering: make(chan struct{}, 1)}
	senders, stopped := append(s.Config.IDs(), config.VoterID), make(chan struct{})
	m.frames, m.stop = make(chan frame, len(senders)), func() {
		close(stopped)
		b.Close()
	}
	m.latest.Status = status.NewAggregator(s.Config, s.Group, time.Now()).Status()
	if err := b.Subscribe(natsbus.Telemetry, senders, status.MaxReport(s.Config), func(sender int, data []byte) {
		select {
		case m.frames <- frame{sender, data}:
		case <-stopped:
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
	defer m.stop()
	codec, collector := wire.NewCodec(m.Site.Identity), status.NewCollector(m.Site.Group)
	board, updated := status.NewAggregator(m.Site.Config, m.Site.Group, time.Now()), time.Now()
	add := func(f frame) {
		if message, err := codec.Open(f.data); err == nil {
			collector.Add(time.Now(), message)
		} else {
			board.Reject(time.Now(), f.sender, err)
		}
	}
	poll := time.NewTicker(pollEvery)
	defer poll.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case f := <-m.frames:
			add(f)
		case <-poll.C:
		}
		now := time.Now()
		for range len(m.frames) {
			add(<-m.frames)
		}
		for round := collector.Next(now); round != nil || now.Sub(updated) > idleUpdateEvery; round = collector.Next(now) {
			update := Update{Round: round, Events: board.Update(now, round), Status: board.Status()}
			update.Record, update.Signed = board.Overrides()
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

// Patience is how long a group may take to answer or to agree.
func (m *Monitor) Patience() time.Duration { return 3*time.Second + 4*m.Site.Config.Group.Period }

// ErrNoAnswer says that the group could not be reached, or could not agree.
var ErrNoAnswer = errors.New("the group does not answer")

// Current waits for a status that t+1 slots report. A monitor that has just
// connected may have heard only part of a period, so unless everyone is accounted
// for it gives them one more.
func (m *Monitor) Current(ctx context.Context) (Update, error) {
	ctx, cancel := context.WithTimeout(ctx, m.Patience())
	defer cancel()
	var first int64
	update, _ := m.Await(ctx, func(u Update) bool {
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
// With no kind, it mends all injected faults. It returns them as scheduled.
func (m *Monitor) Inject(kind fault.Kind, target fault.Target, lasting time.Duration) (fault.Fault, error) {
	return m.Schedule(fault.Fault{Kind: kind, Target: target}, lasting)
}

// Schedule is Inject for a fault that is spelled out but for its times.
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
