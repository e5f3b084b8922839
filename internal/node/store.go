package node

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"math"
	"path/filepath"
	"sync"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/internal/node/checkpoint"
	"github.com/ballast-control/ballast/internal/node/site"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
)

// A checkpoint is written this often, and sooner once an output has moved by this
// share of its span, so that a restart picks up where the output really was.
const (
	checkpointEvery = time.Second
	checkpointMove  = 0.005
)

// store keeps a replica's checkpoint and the operator's record on disk. A disk
// that fails or hangs raises an alarm, and does not affect control.
type store struct {
	site          *site.Site
	checkpoints   checkpoint.Store
	overridesPath string
	pending       mailbox[snapshot]
	// handed is the last snapshot put into the mailbox.
	handed snapshot

	mu sync.Mutex
	// latest is the newest authentic record known.
	latest string
	// written is the record on disk, and stored its revision.
	written string
	stored  int64
	trouble error
}

type snapshot struct {
	at     time.Time
	loops  []controller.Saved
	record string
}

// openStore restores a new replica from the disk.
func openStore(s *site.Site, replica *controller.Replica) *store {
	st := &store{
		site: s, checkpoints: checkpoint.Store{Config: s.Config, Group: s.Keys.Group, Process: s.Keys.ID},
		overridesPath: filepath.Join(s.Config.DataDir, "state", s.Keys.ID+".orders"), pending: newMailbox[snapshot](),
	}
	if restored, err := st.checkpoints.Restore(time.Now(), replica); err != nil {
		s.Log.Warn().Msgf("%v; the state comes from the other replicas instead, or starts afresh", err)
	} else if restored > 0 {
		s.Log.Info().Int("loops", restored).Msg("restored the checkpoint")
	}
	signed, record, err := st.readOverrides()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		aside, _ := files.SetAside(st.overridesPath)
		s.Log.Warn().Err(err).Msgf("the operator's record is set aside as %s; it comes from the other replicas instead", aside)
	}
	st.latest, st.written, st.stored = signed, signed, record.Revision
	return st
}

func (st *store) readOverrides() (string, overrides.Record, error) {
	data, err := files.Read(st.overridesPath, overrides.MaxSize)
	if err != nil {
		return "", overrides.Record{}, err
	}
	record, err := overrides.Open(string(data), st.site.Keys.Root)
	if err != nil {
		return "", record, err
	}
	return string(data), record, nil
}

// record returns the operator's record to offer to the replica.
func (st *store) record() string {
	st.mu.Lock()
	defer st.mu.Unlock()
	return st.latest
}

func (st *store) condition() (stored int64, trouble string) {
	st.mu.Lock()
	defer st.mu.Unlock()
	return st.stored, text(st.trouble)
}

// prefer makes a record the latest unless a later one is known. Of two with one
// revision, it takes the new one only if that is the one the group agreed on.
func (st *store) prefer(signed string, agreed bool) {
	for {
		held, key := st.record(), st.site.Keys.Root
		if signed == held {
			return
		}
		var newer string
		if agreed {
			newer, _ = overrides.Newer(signed, held, key)
		} else {
			newer, _ = overrides.Newer(held, signed, key)
		}
		st.mu.Lock()
		unchanged := st.latest == held
		if unchanged {
			st.latest = newer
		}
		st.mu.Unlock()
		if unchanged {
			return
		}
	}
}

// consider takes the state of an agreed period, and has it written if it is time.
func (st *store) consider(now time.Time, loops []controller.Saved, agreed string) {
	age := now.Sub(st.handed.at)
	due := st.handed.loops == nil || age < 0 || age > checkpointEvery-st.site.Config.Group.Period || agreed != st.handed.record
	for i := 0; !due && i < len(loops); i++ {
		limits, was := st.site.Config.Group.Loops[i].Output, st.handed.loops[i]
		due = math.Abs(loops[i].Output-was.Output) > checkpointMove*(limits.Max-limits.Min) || loops[i].Running != was.Running
	}
	if due {
		st.handed = snapshot{now, loops, agreed}
		st.pending.put(st.handed)
	}
}

func (st *store) keepWriting(ctx context.Context) {
	// A noisy output would otherwise wear the disk in every period.
	const rest = 200 * time.Millisecond
	for {
		select {
		case <-ctx.Done():
			if len(st.pending) > 0 {
				st.write(<-st.pending)
			}
			return
		case s := <-st.pending:
			st.write(s)
			time.Sleep(rest)
		}
	}
}

func (st *store) write(s snapshot) {
	st.prefer(s.record, true)
	err := cmp.Or(st.writeOverrides(s.record), st.checkpoints.Save(s.at, s.loops))
	st.mu.Lock()
	failing := st.trouble != nil
	st.trouble = err
	st.mu.Unlock()
	if err != nil && !failing {
		st.site.Log.Error().Err(err).Msg("cannot save the state; control goes on, but a restart of all replicas would lose it")
	} else if err == nil && failing {
		st.site.Log.Info().Msg("saving the state again")
	}
}

// writeOverrides never replaces a record with an earlier one.
func (st *store) writeOverrides(agreed string) error {
	if agreed == st.written {
		return nil
	}
	newer, record := overrides.Newer(agreed, st.written, st.site.Keys.Root)
	if newer == st.written {
		return nil
	}
	if err := files.Write(st.overridesPath, []byte(newer)); err != nil {
		return err
	}
	st.mu.Lock()
	defer st.mu.Unlock()
	st.written, st.stored = newer, record.Revision
	return nil
}
