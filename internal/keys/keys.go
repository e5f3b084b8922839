// Package keys makes and reads a group's keys.
//
// All keys derive from the master file, which no running role needs. Each
// principal's file holds only the keys that it shares with the others, so a
// stolen one lets the thief speak as that principal and nobody else.
package keys

import (
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/internal/transport/natsbus"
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

	// Generations are oldest first. There are two around a rotation.
	Generations []Generation `json:"generations,omitempty"`
	// Root is the public key that vouches for the operator's.
	Root []byte `json:"root,omitempty"`

	// Secret is the seed of the root key in the master file, and of the signing key in the operator's.
	Secret      []byte                `json:"secret,omitempty"`
	Certificate overrides.Certificate `json:"certificate,omitzero"`
	// Token is the operator's bearer token or, in the monitor's file, the one for reading.
	Token string `json:"token,omitempty"`
}

// Generation is the keys that are in force from a time on.
type Generation struct {
	Number int64     `json:"number"`
	From   time.Time `json:"from"`
	// Secret is in the master file only.
	Secret []byte `json:"secret,omitempty"`
	// Shared holds a principal's key for each of the others, by id.
	Shared       map[string][]byte `json:"shared,omitempty"`
	NATSPassword string            `json:"nats_password,omitempty"`
	// Signing is the seed of a process's own key, and Public holds the keys of all
	// processes, by id. They are there only under a fault model with signatures.
	Signing []byte            `json:"signing,omitempty"`
	Public  map[string][]byte `json:"public,omitempty"`
}

// Dir returns the folder of a group's key files.
func Dir(c *config.Config) string { return filepath.Join(c.DataDir, "keys") }

// Path returns the key file of a principal, of the operator, or the master's.
func Path(c *config.Config, id string) string { return filepath.Join(Dir(c), id+".json") }

// Load reads a key file.
func Load(c *config.Config, id string) (*File, error) {
	path := Path(c, id)
	text, err := files.ReadText(path, maxFileSize) // it may have been pasted through an editor
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there are no keys for %s: %w; `ballast up` makes them on first use; otherwise run `ballast keygen -c %s`, or copy that file from where it was run", id, err, c.Path)
	} else if err != nil {
		return nil, err
	}
	var f File
	switch err = json.Unmarshal([]byte(text.Content), &f); {
	case f.Version > formatVersion:
		return nil, fmt.Errorf("%s has version %d, and this build reads version %d; upgrade Ballast", path, f.Version, formatVersion)
	case err == nil && f.ID != id && f.ID != "":
		return nil, fmt.Errorf("%s holds the keys of %s; copy the right file", path, f.ID)
	case (err != nil || !f.complete()) && id == config.MasterID:
		return nil, fmt.Errorf("%s is damaged; restore it from a backup, or move the keys folder away to start a new group", path)
	case err != nil || !f.complete():
		return nil, fmt.Errorf("%s is damaged; run `ballast keygen` where master.json is, to write it again", path)
	}
	return &f, nil
}

func (f *File) complete() bool {
	if _, err := strconv.ParseUint(f.Group, 16, 64); err != nil || f.Version < 1 || f.ID == "" {
		return false
	}
	switch f.ID {
	case config.OperatorID:
		return len(f.Secret) == keySize
	case config.MasterID:
		return len(f.Secret) == keySize && len(f.Generations) > 0 &&
			!slices.ContainsFunc(f.Generations, func(g Generation) bool { return len(g.Secret) != keySize })
	default:
		return len(f.Root) == ed25519.PublicKeySize && len(f.Generations) > 0
	}
}

// SigningKey returns the operator's key, from the operator's file.
func (f *File) SigningKey() overrides.Signer {
	return overrides.Signer{Key: ed25519.NewKeyFromSeed(f.Secret), Certificate: f.Certificate}
}

// Newest returns the latest generation, which may not be in force yet.
func (f *File) Newest() Generation { return f.Generations[len(f.Generations)-1] }

// GroupNumber returns the group's id as frames carry it.
func (f *File) GroupNumber() uint64 {
	number, _ := strconv.ParseUint(f.Group, 16, 64) // checked by Load
	return number
}

// FrameKeys returns what a principal seals and opens frames with.
func (f *File) FrameKeys(c *config.Config) (all []wire.Keys, err error) {
	for _, g := range f.Generations {
		keys := wire.Keys{From: g.From.UnixNano() / int64(c.Group.Period)}
		for _, peer := range c.Principals() {
			if peer != f.ID && len(g.Shared[peer]) != keySize {
				return nil, fmt.Errorf("%s has no key for %s; run `ballast keygen -c %s` again, and hand out the new files", Path(c, f.ID), peer, c.Path)
			}
			keys.Shared = append(keys.Shared, g.Shared[peer])
		}
		if signs(c, f.ID) && !g.addSigningKeys(&keys, c) {
			return nil, fmt.Errorf("%s lacks the signing keys that the fault model %s needs; run `ballast keygen -c %s` again, and hand out the new files",
				Path(c, f.ID), c.Group.FaultModel, c.Path)
		}
		all = append(all, keys)
	}
	return all, nil
}

func signs(c *config.Config, id string) bool { return c.Plan().Signs() && slices.Contains(c.IDs(), id) }

func (g Generation) addSigningKeys(keys *wire.Keys, c *config.Config) (complete bool) {
	if len(g.Signing) != ed25519.SeedSize {
		return false
	}
	keys.Signing = ed25519.NewKeyFromSeed(g.Signing)
	for _, id := range c.IDs() {
		keys.Public = append(keys.Public, g.Public[id])
	}
	return !slices.ContainsFunc(keys.Public, func(key ed25519.PublicKey) bool { return len(key) != ed25519.PublicKeySize })
}

// Logins returns a principal's NATS logins, the one in force first.
func (f *File) Logins(now time.Time) (logins []natsbus.Login) {
	for _, g := range f.Generations {
		at := len(logins)
		if !now.Before(g.From) {
			at = 0
		}
		logins = slices.Insert(logins, at, natsbus.Login{User: fmt.Sprintf("ballast-%s-%s-%d", f.Group, f.ID, g.Number), Password: g.NATSPassword})
	}
	return logins
}
