package node

import (
	"errors"
	"io/fs"
	"path/filepath"
	"sync"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/internal/node/checkpoint"
	"github.com/ballast-control/ballast/internal/node/site"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
)

// loadPatience is how long a replica waits for its checkpoint, before it does without.
const loadPatience = time.Second

// store keeps a replica's checkpoint and the operator's record on disk. A disk
// that fails or hangs raises an alarm, and does not affect control.
type store struct {
	site          *site.Site
	checkpoints   checkpoint.Store
	overridesPath string
	// These wait to be written, and handed is the last record put into its mailbox.
	pending mailbox[*controller.Checkpoint]
	records mailbox[string]
	handed  string

	mu sync.Mutex
	// latest is the newest authentic record known.
	latest string
	// written is the record on disk, and stored its revision.
	written string
	stored  int64
	trouble error
}

// openStore reads the operator's record from the disk.
func openStore(s *site.Site) *store {
	st := &store{
		site: s, checkpoints: checkpoint.Store{Config: s.Config, Group: s.Keys.Group, Process: s.Keys.ID},
		overridesPath: filepath.Join(s.Config.DataDir, "state", s.Keys.ID+".orders"),
		pending:       newMailbox[*controller.Checkpoint](), records: newMailbox[string](),
	}
	signed, record, err := st.readOverrides()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		aside, _ := files.SetAside(st.overridesPath)
		s.Log.Warn().Err(err).Msgf("the operator's record is set aside as %s; it comes from the other replicas instead", aside)
	}
	st.latest, st.written, st.stored = signed, signed, record.Revision
	return st
}

// Load implements [member.Disk].
func (st *store) Load(now time.Time) *controller.Checkpoint {
	const instead = "; the state comes from the other replicas instead, or starts afresh"
	loaded := make(chan *controller.Checkpoint, 1)
	go func() {
		c, err := st.checkpoints.Load(now)
		if err != nil {
			st.site.Log.Warn().Msg(err.Error() + instead)
		}
		loaded <- c
	}()
	select {
	case c := <-loaded:
		return c
	case <-time.After(loadPatience):
		st.site.Log.Error().Msg("the disk does not deliver the checkpoint" + instead)
		return nil
	}
}

// Store implements [member.Disk].
func (st *store) Store(c *controller.Checkpoint) { st.pending.put(c) }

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

// keep takes the record that the group has agreed on, and has it written if it is new.
func (st *store) keep(agreed string) {
	if agreed != st.handed {
		st.handed = agreed
		st.records.put(agreed)
	}
}

// awaitRecord gives the disk a moment to take a record, so that the report which
// announces it can say that it is stored.
func (st *store) awaitRecord(agreed string, patience time.Duration) {
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		st.mu.Lock()
		settled := st.written == agreed || st.trouble != nil
		st.mu.Unlock()
		if settled {
			return
		}
	}
}

// keepWriting writes what it is handed, and tries again for as long as that fails. It
// returns once done is closed and nothing is left to write.
func (st *store) keepWriting(done <-chan struct{}) {
	const retryEvery = time.Second
	var (
		unsaved *controller.Checkpoint
		record  string
		retry   <-chan time.Time
	)
	for last := false; !last || len(st.pending)+len(st.records) > 0; {
		select {
		case unsaved = <-st.pending:
		case record = <-st.records:
			st.prefer(record, true)
		case <-retry:
		case <-done:
			last = true
		}
		err := st.writeOverrides(record)
		if unsaved != nil {
			if saveErr := st.checkpoints.Save(unsaved); saveErr == nil {
				unsaved = nil
			} else {
				err = saveErr
			}
		}
		if retry = nil; err != nil {
			retry = time.After(retryEvery)
		}
		st.noteTrouble(err)
	}
}

func (st *store) noteTrouble(err error) {
	st.mu.Lock()
	failing := st.trouble != nil
	st.trouble = err
	st.mu.Unlock()
	if err != nil && !failing {
		st.site.Log.Error().Err(err).Msg("cannot save the state; control goes on, but a restart or corruption of all replicas would lose it")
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
