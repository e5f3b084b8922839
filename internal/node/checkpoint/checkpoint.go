// Package checkpoint keeps a replica's control state on disk, for when all
// replicas restart or are corrupted at once, and none can learn it from another.
//
// A file is one line, "ballast-checkpoint VERSION SHA256", and the JSON that the
// checksum covers. It names loops, sensors and processes, and gives times, not numbers
// of periods, so it still fits after the configuration has changed.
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
	formatVersion = 3
	magic         = "ballast-checkpoint"
	maxFileSize   = 64 << 20
)

// Store is one process's checkpoint.
type Store struct {
	Config *config.Config
	// Group is the id in the group's keys.
	Group   string
	Process string

	// A large group saves megabytes several times a second, so these are kept from one Save to the next.
	text    bytes.Buffer
	sources map[*config.Sensor]uint32
}

// Path returns the file.
func (s *Store) Path() string {
	return filepath.Join(s.Config.DataDir, "state", s.Process+".checkpoint")
}

// Save replaces the checkpoint. Its calls must not overlap, but may with those of Load.
func (s *Store) Save(c *controller.Checkpoint) error {
	header := func(sum [sha256.Size]byte) []byte { return fmt.Appendf(nil, "%s %d %x\n", magic, formatVersion, sum) }
	s.text.Reset()
	size, _ := s.text.Write(header([sha256.Size]byte{}))
	if err := s.encode(c); err != nil {
		return err
	}
	file := s.text.Bytes()
	copy(file, header(sha256.Sum256(file[size:])))
	return files.Write(s.Path(), file)
}

// Load returns the checkpoint, with the loops that still have their name and law, or nil if
// there is none. One that cannot be used is set aside, and the error says why and where to.
//
// Latches must not get lost that way. So for a replica that has some, it also returns what is left: the
// latches of a checkpoint that is outdated, or else that they are in doubt. The file then
// stays in place too, and gives the same result until it is replaced.
func (s *Store) Load(now time.Time) (*controller.Checkpoint, error) {
	data, err := files.Read(s.Path(), maxFileSize)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var c content
	if err == nil {
		c, err = s.check(now, data)
	}
	if err == nil {
		return s.decode(now, c), nil
	}
	left := s.latchesLeft(c, errors.Is(err, errOutdated))
	aside, renameErr := files.SetAside(s.Path())
	if renameErr != nil {
		return left, fmt.Errorf("the checkpoint %s is not used, because %w; it could not be set aside: %w", s.Path(), err, renameErr)
	}
	if left != nil {
		_ = files.Write(s.Path(), data) // a disk that cannot be written puts the latches in doubt too
	}
	return left, fmt.Errorf("the checkpoint is set aside as %s, because %w", aside, err)
}

var errOutdated = errors.New("it is outdated")

func (s *Store) check(now time.Time, data []byte) (c content, err error) {
	header, body, _ := bytes.Cut(data, []byte("\n"))
	var version int
	var sum []byte
	if _, err := fmt.Sscanf(string(header), magic+" %d %x", &version, &sum); err != nil {
		return c, errors.New("it is torn, or not a checkpoint")
	}
	if version < 1 || version > formatVersion {
		return c, fmt.Errorf("it has version %d, and this build reads versions 1 to %d", version, formatVersion)
	}
	if actual := sha256.Sum256(body); !bytes.Equal(sum, actual[:]) || json.Unmarshal(body, &c) != nil {
		return c, errors.New("it is torn: its checksum does not match")
	}
	switch age := now.Sub(c.Saved); {
	case c.Group != s.Group || c.Process != s.Process:
		return c, fmt.Errorf("it is foreign: it belongs to %q of group %q", c.Process, c.Group)
	case age > s.Config.CheckpointMaxAge:
		return c, fmt.Errorf("%w: %v old, and checkpoint.max_age is %v", errOutdated, age.Round(time.Second), s.Config.CheckpointMaxAge)
	}
	return c, nil
}
