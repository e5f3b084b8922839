// Package checkpoint keeps a replica's control state on disk, for when all
// replicas restart at once and none can learn it from another.
//
// A file is one line, "ballast-checkpoint VERSION SHA256", and the JSON that the
// checksum covers. It names loops and gives times, not numbers of periods, so it
// still fits after the configuration has changed.
package checkpoint

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/files"
)

const (
	formatVersion = 1
	magic         = "ballast-checkpoint"
	maxFileSize   = 64 << 20
)

type content struct {
	Group   string    `json:"group"`
	Process string    `json:"process"`
	Saved   time.Time `json:"saved"`
	Loops   []loop    `json:"loops"`
}

type loop struct {
	Name       string    `json:"name"`
	Law        string    `json:"law"`
	Output     float64   `json:"output"`
	Controlled time.Time `json:"controlled,omitzero"`
	Running    bool      `json:"running"`
	State      []float64 `json:"state"`
}

// Store is one process's checkpoint.
type Store struct {
	Config *config.Config
	// Group is the id in the group's keys.
	Group   string
	Process string
}

// Path returns the file.
func (s Store) Path() string {
	return filepath.Join(s.Config.DataDir, "state", s.Process+".checkpoint")
}

// Save replaces the checkpoint.
func (s Store) Save(now time.Time, loops []controller.Saved) error {
	c := content{Group: s.Group, Process: s.Process, Saved: now.UTC()}
	for i, saved := range loops {
		l := loop{Name: s.Config.Group.Loops[i].Name, Law: s.Config.Loops[i].Law, Output: saved.Output, Running: saved.Running, State: saved.Law}
		if saved.Controlled != 0 {
			l.Controlled = time.Unix(0, saved.Controlled*int64(s.Config.Group.Period)).UTC()
		}
		c.Loops = append(c.Loops, l)
	}
	body, err := json.Marshal(c)
	if err != nil {
		return err
	}
	body = append(body, '\n')
	return files.Write(s.Path(), append(fmt.Appendf(nil, "%s %d %x\n", magic, formatVersion, sha256.Sum256(body)), body...))
}

// Restore gives a new replica the saved state of each loop that still has its
// name and law, and returns how many did. A checkpoint that cannot be used is set
// aside, and the error says why and where to. Having none is no error.
func (s Store) Restore(now time.Time, replica *controller.Replica) (restored int, err error) {
	data, err := files.Read(s.Path(), maxFileSize)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	var c content
	if err == nil {
		c, err = s.check(now, data)
	}
	if err != nil {
		aside, renameErr := files.SetAside(s.Path())
		if renameErr != nil {
			return 0, fmt.Errorf("the checkpoint %s is not used, because %w; it could not be set aside: %w", s.Path(), err, renameErr)
		}
		return 0, fmt.Errorf("the checkpoint is set aside as %s, because %w", aside, err)
	}
	numbers := map[string]int{}
	for i, l := range s.Config.Group.Loops {
		numbers[l.Name] = i
	}
	for _, l := range c.Loops {
		i, kept := numbers[l.Name]
		if kept && s.Config.Loops[i].Law == l.Law && replica.Restore(i, s.saved(now, i, l)) {
			restored++
		}
	}
	return restored, nil
}

func (s Store) saved(now time.Time, i int, l loop) controller.Saved {
	saved := controller.Saved{Output: l.Output, Running: l.Running, Law: l.State}
	switch {
	case l.Controlled.IsZero():
	case l.Controlled.After(now):
		// The clock is behind, so the output's age is unknown. Count it as too old to hold.
		saved.Controlled = now.Add(-time.Hour-s.Config.Group.Loops[i].Output.Hold).UnixNano() / int64(s.Config.Group.Period)
	default:
		saved.Controlled = l.Controlled.UnixNano() / int64(s.Config.Group.Period)
	}
	return saved
}

func (s Store) check(now time.Time, data []byte) (c content, err error) {
	header, body, _ := bytes.Cut(data, []byte("\n"))
	var version int
	var sum []byte
	if _, err := fmt.Sscanf(string(header), magic+" %d %x", &version, &sum); err != nil {
		return c, errors.New("it is torn, or not a checkpoint")
	}
	if version != formatVersion {
		return c, fmt.Errorf("it has version %d, and this build reads version %d", version, formatVersion)
	}
	if actual := sha256.Sum256(body); !bytes.Equal(sum, actual[:]) || json.Unmarshal(body, &c) != nil {
		return c, errors.New("it is torn: its checksum does not match")
	}
	switch age := now.Sub(c.Saved); {
	case c.Group != s.Group || c.Process != s.Process:
		return c, fmt.Errorf("it is foreign: it belongs to %q of group %q", c.Process, c.Group)
	case age > s.Config.CheckpointMaxAge:
		return c, fmt.Errorf("it is outdated: %v old, and checkpoint.max_age is %v", age.Round(time.Second), s.Config.CheckpointMaxAge)
	}
	return c, nil
}
