// Package keys makes and reads a group's keys.
//
// All keys derive from one master secret, which no running role needs. Each
// principal's file holds only the keys that it shares with the others, so a
// stolen one lets the thief speak as that principal and nobody else.
package keys

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strconv"
	"time"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/disk"
	"github.com/ballast-control/ballast/internal/wire"
)

const (
	formatVersion = 1
	keySize       = 32
	maxFileSize   = 1 << 20
)

// File is the content of a key file. Each has the first four fields.
type File struct {
	Version int    `json:"version"`
	ID      string `json:"id"`
	// Group tells this group's frames and files from any other's, in hexadecimal.
	Group string `json:"group"`
	// Epoch is when the group's keys were first made.
	Epoch time.Time `json:"epoch"`

	// Shared holds a principal's key for each of the others, by id.
	Shared         map[string][]byte `json:"shared,omitempty"`
	OperatorPublic []byte            `json:"operator_public,omitempty"`

	// Secret is the master secret, or the seed of the operator's signing key.
	Secret []byte `json:"secret,omitempty"`
	// Token is the operator's bearer token or, in the monitor's file, the one for reading.
	Token string `json:"token,omitempty"`
}

// Dir returns the folder of a group's key files.
func Dir(c *config.Config) string { return filepath.Join(c.DataDir, "keys") }

func path(c *config.Config, id string) string { return filepath.Join(Dir(c), id+".json") }

// Load reads the key file of a principal, of the operator, or the master's.
func Load(c *config.Config, id string) (*File, error) {
	data, err := disk.Read(path(c, id), maxFileSize)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there are no keys for %s: %w; run `ballast keygen -c %s`, or copy that file from where it was run", id, err, c.Path)
	} else if err != nil {
		return nil, err
	}
	var f File
	err = json.Unmarshal(data, &f)
	_, groupErr := strconv.ParseUint(f.Group, 16, 64)
	switch needsSecret := id == config.MasterID || id == config.OperatorID; {
	case f.Version > formatVersion:
		return nil, fmt.Errorf("%s has version %d, and this build reads version %d; upgrade Ballast", path(c, id), f.Version, formatVersion)
	case err != nil || groupErr != nil || f.Version < 1 || (needsSecret && len(f.Secret) != keySize):
		mend := "run `ballast keygen` where master.json is, to write it again"
		if id == config.MasterID {
			mend = "restore it from a backup, or move the keys folder away to start a new group"
		}
		return nil, fmt.Errorf("%s is damaged; %s", path(c, id), mend)
	case f.ID != id:
		return nil, fmt.Errorf("%s holds the keys of %s; copy the right file", path(c, id), f.ID)
	}
	return &f, nil
}

// SigningKey returns the operator's key, from the operator's file.
func (f *File) SigningKey() ed25519.PrivateKey { return ed25519.NewKeyFromSeed(f.Secret) }

// Identity returns what a principal needs to seal and open frames.
func (f *File) Identity(c *config.Config) (wire.Identity, error) {
	id := wire.Identity{Shape: shape(c)}
	id.Group, _ = strconv.ParseUint(f.Group, 16, 64) // checked by Load
	for number, peer := range c.Principals() {
		if peer == f.ID {
			id.Self = number
		} else if len(f.Shared[peer]) != keySize {
			return id, fmt.Errorf("%s has no key for %s; run `ballast keygen -c %s` again, and hand out the new files", path(c, f.ID), peer, c.Path)
		}
		id.Keys = append(id.Keys, f.Shared[peer])
	}
	return id, nil
}

// shape digests what two processes must have in common to understand each other.
func shape(c *config.Config) uint64 {
	h := sha256.New()
	_, _ = fmt.Fprintln(h, c.Group.Period, c.Group.Tolerate, c.Group.Slots)
	for i, loop := range c.Group.Loops {
		_, _ = fmt.Fprintln(h, loop.Name, c.Loops[i].Law, loop.Law.StateSize(), len(loop.Measurement.Sensors))
	}
	for _, sensor := range c.Sensors() {
		_, _ = fmt.Fprintln(h, sensor.Label())
	}
	return binary.LittleEndian.Uint64(h.Sum(nil))
}
