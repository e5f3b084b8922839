package node

import (
	"errors"
	"io/fs"
	"path/filepath"
	"sync"
	"time"

	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/internal/node/site"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
)

// records keeps the operator's record, in memory and on disk.
type records struct {
	site   *site.Site
	path   string
	writer *writer[string]
	// handed is the last record given to the writer.
	handed string

	mu sync.Mutex
	// latest is the newest authentic record known.
	latest string
	// written is the record on disk, and stored its revision.
	written string
	stored  int64
}

// openRecords reads the operator's record from the disk.
func openRecords(s *site.Site) *records {
	rs := &records{site: s, path: filepath.Join(s.Config.DataDir, "state", s.Keys.ID+".orders")}
	rs.writer = startWriter(s.Log, rs.write)
	signed, record, err := rs.read()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		aside, _ := files.SetAside(rs.path)
		s.Log.Warn().Err(err).Msgf("the operator's record is set aside as %s; it comes from the other replicas instead", aside)
	}
	rs.latest, rs.written, rs.stored = signed, signed, record.Revision
	return rs
}

func (rs *records) read() (string, overrides.Record, error) {
	data, err := files.Read(rs.path, overrides.MaxSize)
	if err != nil {
		return "", overrides.Record{}, err
	}
	record, err := overrides.Open(string(data), rs.site.Keys.Root)
	if err != nil {
		return "", record, err
	}
	return string(data), record, nil
}

// newest returns the operator's record to offer to the replica.
func (rs *records) newest() string {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	return rs.latest
}

// revision returns that of the record on disk.
func (rs *records) revision() int64 {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	return rs.stored
}

// prefer makes a record the latest unless a later one is known. Of two with one
// revision, it takes the new one only if that is the one the group agreed on.
func (rs *records) prefer(signed string, agreed bool) {
	for {
		held, key := rs.newest(), rs.site.Keys.Root
		if signed == held {
			return
		}
		var newer string
		if agreed {
			newer, _ = overrides.Newer(signed, held, key)
		} else {
			newer, _ = overrides.Newer(held, signed, key)
		}
		rs.mu.Lock()
		unchanged := rs.latest == held
		if unchanged {
			rs.latest = newer
		}
		rs.mu.Unlock()
		if unchanged {
			return
		}
	}
}

// keep takes the record that the group has agreed on, and has it written if it is new.
func (rs *records) keep(agreed string) {
	if agreed != rs.handed {
		rs.handed = agreed
		rs.writer.put(agreed)
	}
}

// await gives the disk a moment to take a record, so that the report which
// announces it can say that it is stored.
func (rs *records) await(agreed string, patience time.Duration) {
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		rs.mu.Lock()
		settled := rs.written == agreed
		rs.mu.Unlock()
		if settled || rs.writer.trouble() != nil {
			return
		}
	}
}

// write never replaces a record with an earlier one.
func (rs *records) write(agreed string) error {
	if rs.prefer(agreed, true); agreed == rs.written {
		return nil
	}
	newer, record := overrides.Newer(agreed, rs.written, rs.site.Keys.Root)
	if newer == rs.written {
		return nil
	}
	if err := files.Write(rs.path, []byte(newer)); err != nil {
		return err
	}
	rs.mu.Lock()
	defer rs.mu.Unlock()
	rs.written, rs.stored = newer, record.Revision
	return nil
}
