package keys

import (
	"bytes"
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"time"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/disk"
)

// Generate writes the key files that are missing or out of date, and returns
// their paths. It never changes a key, so it is safe beside a running group.
func Generate(c *config.Config) (written []string, err error) {
	release, err := disk.Lock(c.DataDir, "keygen")
	if err != nil {
		return nil, fmt.Errorf("%s: %w that is making keys; try again", Dir(c), err)
	}
	defer release()
	master, err := loadOrMakeMaster(c)
	if err != nil {
		return nil, err
	}
	operator := master.operator()
	files := []File{*master, operator}
	for _, id := range c.Principals() {
		f := master.header(id)
		f.OperatorPublic, f.Shared = operator.SigningKey().Public().(ed25519.PublicKey), map[string][]byte{}
		for _, peer := range c.Principals() {
			if peer != id {
				f.Shared[peer] = master.derive("pair", min(id, peer), max(id, peer))
			}
		}
		if id == config.MonitorID {
			f.Token = master.token("viewer")
		}
		files = append(files, f)
	}
	write := func(path string, content []byte) {
		if old, _ := disk.Read(path, maxFileSize); err == nil && !bytes.Equal(old, content) {
			written, err = append(written, path), disk.Write(path, content)
		}
	}
	for _, f := range files {
		content, _ := json.MarshalIndent(f, "", "  ") // it has no field that can fail
		write(path(c, f.ID), append(content, '\n'))
	}
	// Scripts and Prometheus want a file with the token alone.
	write(filepath.Join(Dir(c), "operator.token"), []byte(operator.Token+"\n"))
	write(filepath.Join(Dir(c), "viewer.token"), []byte(master.token("viewer")+"\n"))
	return written, err
}

// Ensure makes keys on first use, and for processes that were added since.
func Ensure(c *config.Config) (written []string, err error) {
	for _, id := range c.Principals() {
		f, err := Load(c, id)
		if err == nil {
			_, err = f.Identity(c)
		}
		if err != nil {
			return Generate(c)
		}
	}
	return nil, nil
}

func loadOrMakeMaster(c *config.Config) (*File, error) {
	master, err := Load(c, config.MasterID)
	if !errors.Is(err, fs.ErrNotExist) {
		return master, err
	}
	if others, _ := filepath.Glob(filepath.Join(Dir(c), "*.json")); len(others) > 0 {
		return nil, fmt.Errorf("%s holds keys but no master.json, and new ones would not match the group's; "+
			"run keygen where master.json is, or move the folder away to start a new group", Dir(c))
	}
	random := make([]byte, 8+keySize)
	_, _ = rand.Read(random) // it never fails
	return &File{
		Version: formatVersion, ID: config.MasterID, Group: hex.EncodeToString(random[:8]),
		Epoch: time.Now().UTC().Truncate(time.Millisecond), Secret: random[8:],
	}, nil
}

func (f *File) header(id string) File {
	return File{Version: formatVersion, ID: id, Group: f.Group, Epoch: f.Epoch}
}

func (f *File) operator() File {
	operator := f.header(config.OperatorID)
	operator.Secret, operator.Token = f.derive("operator"), f.token("operator")
	return operator
}

func (f *File) token(holder string) string { return hex.EncodeToString(f.derive("token", holder)[:16]) }

// derive returns the key for a purpose, from the master secret.
func (f *File) derive(purpose ...string) []byte {
	mac := hmac.New(sha256.New, f.Secret)
	for _, part := range purpose {
		mac.Write(append([]byte(part), 0))
	}
	return mac.Sum(nil)
}
