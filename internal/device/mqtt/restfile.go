package mqtt

import (
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"path/filepath"
	"time"

	"github.com/ballast-control/ballast/internal/files"
)

// restFile carries the switches' minimum times across a restart of the voter. It is written
// at a start and a stop, and when a switch is first used or made safe unasked, but not as it cycles.
type restFile struct {
	dataDir string
	changed chan struct{}
	// err is from the last attempt to write it. The sink's mutex guards it.
	err error
}

const restFileVersion = 1

type savedRests struct {
	Version int `json:"version"`
	// Switches are by topic. One that has never left its safe position is not listed.
	Switches map[string]savedRest `json:"switches"`
}

type savedRest struct {
	// Since is when a minimum time began that may still be running.
	Since time.Time `json:"since,omitzero"`
	// Stopped says that the voter stopped, and left the switch safe.
	Stopped bool `json:"stopped,omitempty"`
}

func (f *restFile) path() string { return filepath.Join(f.dataDir, "state", "voter.switches") }

// update changes the file, which two voters may share. The function is also told whether the file was damaged.
func (f *restFile) update(change func(switches map[string]savedRest, damaged bool)) error {
	release, err := files.Lock(f.dataDir, "switches")
	for deadline := time.Now().Add(time.Second); err != nil && time.Now().Before(deadline); {
		time.Sleep(5 * time.Millisecond)
		release, err = files.Lock(f.dataDir, "switches")
	}
	if err != nil {
		return err
	}
	defer release()
	var saved savedRests
	text, err := files.Read(f.path(), 16<<20)
	damaged := !errors.Is(err, fs.ErrNotExist) && (err != nil || json.Unmarshal(text, &saved) != nil || saved.Version != restFileVersion)
	if damaged || saved.Switches == nil {
		saved = savedRests{restFileVersion, map[string]savedRest{}}
	}
	change(saved.Switches, damaged)
	text, _ = json.Marshal(saved) // it has no field that can fail
	return files.Write(f.path(), append(text, '\n'))
}

// recallRests takes up what the last run left. Without a file that can be kept, a first
// start cannot be told from a later one, and so each switch waits.
func (s *sink) recallRests(dataDir string) {
	f := &restFile{dataDir: dataDir, changed: make(chan struct{}, 1)}
	rests := map[string]*rest{}
	for _, a := range s.actuators {
		if a.rest != nil {
			rests[a.Topic], a.rest.changed, s.restFile = a.rest, f.changed, f
		}
	}
	if s.restFile == nil {
		return
	}
	now, known := time.Now(), true
	err := f.update(func(switches map[string]savedRest, damaged bool) {
		known = !damaged
		for topic, r := range rests {
			saved, used := switches[topic]
			r.used, r.safe, r.enforced = used, !used || saved.Stopped, !saved.Since.IsZero()
			r.since = now.Add(-min(max(now.Sub(saved.Since), 0), r.least)) // on the monotonic clock from here on
			if damaged {
				switches[topic] = savedRest{Since: now}
			} else if used {
				switches[topic] = savedRest{Since: saved.Since}
			}
		}
	})
	if err != nil || !known {
		s.log.Warn().Err(err).Str("file", f.path()).Msg("cannot tell when the switches last moved, since this file is damaged or cannot be written; " +
			"each waits for its minimum time")
		for _, r := range rests {
			r.used, r.safe, r.enforced, r.since = true, false, true, now
		}
		signal(f.changed)
	}
}

// keepSavingRests tries again for as long as the disk fails, since the next change may never come.
func (s *sink) keepSavingRests() {
	for retry := (<-chan time.Time)(nil); ; {
		select {
		case <-s.ctx.Done():
			return
		case <-s.restFile.changed:
		case <-retry:
		}
		if retry = nil; !s.saveRests(nil) {
			retry = time.After(time.Second)
		}
	}
}

// saveRests writes the file, and reports whether it could. It is given the actuators that a stop has made safe, if any.
func (s *sink) saveRests(stopped map[*actuator]bool) bool {
	if s.restFile == nil {
		return true
	}
	own := map[string]savedRest{}
	s.mu.Lock()
	for _, a := range s.actuators {
		switch r := a.rest; {
		case r == nil || !r.used:
		case !r.heardAt.IsZero() && !stopped[a]:
			own[a.Topic] = savedRest{Since: r.heardAt}
		case stopped[a] && r.safe:
			own[a.Topic] = savedRest{Since: r.since, Stopped: true}
		case stopped[a]:
			own[a.Topic] = savedRest{Since: time.Now(), Stopped: true}
		case r.enforced:
			own[a.Topic] = savedRest{Since: r.since}
		default:
			own[a.Topic] = savedRest{}
		}
	}
	s.mu.Unlock()
	err := s.restFile.update(func(switches map[string]savedRest, _ bool) { maps.Copy(switches, own) })
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.restFile.err = err; err != nil {
		s.once("rest file").Err(err).Msg("cannot save when the switches last moved")
	}
	return err == nil
}
