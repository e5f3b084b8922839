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
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/internal/transport/natsbus"
)

// Generate writes the key files that are missing or out of date, and returns
// their paths. It changes no key in force, so it is safe beside a running group.
// It drops the generation that a rotation has retired.
func Generate(c *config.Config, now time.Time) (written []string, err error) {
	return update(c, now, func(*File) error { return nil })
}

// Rotate is Generate with a new generation, which takes over at the given time.
func Rotate(c *config.Config, now, from time.Time) (written []string, err error) {
	if _, err := Load(c, config.MasterID); err != nil {
		return nil, err
	}
	return update(c, now, func(master *File) error {
		if len(master.Generations) > 1 {
			return fmt.Errorf("the last rotation is not over until %s; wait for that", master.settled(c).Local().Format(time.DateTime))
		}
		master.Generations = append(master.Generations, Generation{Number: master.Newest().Number + 1, From: from.UTC(), Secret: random(keySize)})
		return nil
	})
}

// settled returns when every process has switched to the newest generation, each in its turn.
func (f *File) settled(c *config.Config) time.Time {
	return f.Newest().From.Add(time.Second + time.Duration(len(c.Principals())+3)*c.Group.Period)
}

// Ensure makes keys on first use, and for processes that were added since.
func Ensure(c *config.Config, now time.Time) (written []string, err error) {
	for _, id := range c.Principals() {
		f, err := Load(c, id)
		if err == nil {
			_, err = f.FrameKeys(c)
		}
		if err != nil {
			return Generate(c, now)
		}
	}
	return nil, nil
}

func update(c *config.Config, now time.Time, change func(master *File) error) (written []string, err error) {
	release, err := files.Lock(c.DataDir, "keygen")
	if err != nil {
		return nil, fmt.Errorf("%s: %w that is making keys; try again", Dir(c), err)
	}
	defer release()
	master, err := loadOrMakeMaster(c, now)
	if err != nil {
		return nil, err
	}
	if now.After(master.settled(c)) {
		master.Generations = []Generation{master.Newest()}
	}
	if err := change(master); err != nil {
		return nil, err
	}
	write := func(name string, content []byte) {
		path := filepath.Join(Dir(c), name)
		if old, _ := files.Read(path, maxFileSize); err == nil && !bytes.Equal(old, content) {
			written, err = append(written, path), files.Write(path, content)
		}
	}
	var principals []File
	for _, id := range c.Principals() {
		principals = append(principals, master.principal(c, id))
	}
	for _, f := range slices.Concat([]File{*master, master.operator()}, principals) {
		content, _ := json.MarshalIndent(f, "", "  ") // it has no field that can fail
		write(f.ID+".json", append(content, '\n'))
	}
	write(config.AccountsFile, accounts(principals))
	// Scripts and Prometheus want a file with the token alone.
	write("operator.token", []byte(master.Newest().word("token", "operator")+"\n"))
	write("viewer.token", []byte(master.Newest().word("token", "viewer")+"\n"))
	return written, err
}

func loadOrMakeMaster(c *config.Config, now time.Time) (*File, error) {
	master, err := Load(c, config.MasterID)
	if !errors.Is(err, fs.ErrNotExist) {
		return master, err
	}
	if others, _ := filepath.Glob(filepath.Join(Dir(c), "*.json")); len(others) > 0 {
		return nil, fmt.Errorf("%s holds keys but no master.json, and new ones would not match the group's; "+
			"run keygen where master.json is, or move the folder away to start a new group", Dir(c))
	}
	epoch := now.UTC().Truncate(time.Millisecond)
	return &File{
		Version: formatVersion, ID: config.MasterID, Group: hex.EncodeToString(random(8)), Epoch: epoch,
		Secret: random(keySize), Generations: []Generation{{From: epoch, Secret: random(keySize)}},
	}, nil
}

func random(size int) []byte {
	b := make([]byte, size)
	_, _ = rand.Read(b) // it never fails
	return b
}

func (f *File) header(id string) File {
	return File{Version: formatVersion, ID: id, Group: f.Group, Epoch: f.Epoch}
}

func (f *File) principal(c *config.Config, id string) File {
	p := f.header(id)
	p.Root = ed25519.NewKeyFromSeed(f.Secret).Public().(ed25519.PublicKey)
	for _, g := range f.Generations {
		own := Generation{Number: g.Number, From: g.From, Shared: map[string][]byte{}, NATSPassword: g.word("nats", id)}
		for _, peer := range c.Principals() {
			if peer != id {
				own.Shared[peer] = g.derive("pair", min(id, peer), max(id, peer))
			}
		}
		if signs(c, id) {
			own.Signing, own.Public = g.derive("signing", id), map[string][]byte{}
			for _, signer := range c.IDs() {
				own.Public[signer] = ed25519.NewKeyFromSeed(g.derive("signing", signer)).Public().(ed25519.PublicKey)
			}
		}
		p.Generations = append(p.Generations, own)
	}
	if id == config.MonitorID {
		p.Token = f.Newest().word("token", "viewer")
	}
	return p
}

func (f *File) operator() File {
	operator, g := f.header(config.OperatorID), f.Newest()
	operator.Secret, operator.Token = g.derive("operator"), g.word("token", "operator")
	operator.Certificate = overrides.Certify(ed25519.NewKeyFromSeed(f.Secret), g.Number, ed25519.NewKeyFromSeed(operator.Secret)).Certificate
	return operator
}

// derive returns the key for a purpose, from a generation's secret.
func (g Generation) derive(purpose ...string) []byte {
	mac := hmac.New(sha256.New, g.Secret)
	for _, part := range purpose {
		mac.Write(append([]byte(part), 0))
	}
	return mac.Sum(nil)
}

// word is derive for a password or a token.
func (g Generation) word(purpose ...string) string {
	return hex.EncodeToString(g.derive(purpose...)[:16])
}

// accounts returns the nats-server configuration in which each principal can
// publish only under its own name, and subscribe only to what its role needs.
func accounts(principals []File) []byte {
	b := fmt.Appendf(nil, `# The NATS account of one Ballast group, written by "ballast keygen". It holds passwords.
# In the server's configuration:
#   accounts { include "nats-accounts.conf" }
BALLAST_%s: {
  users: [
`, principals[0].Group)
	for _, p := range principals {
		subjects := func(channels []natsbus.Channel, sender string) string {
			var list []string
			for _, channel := range channels {
				list = append(list, strconv.Quote(natsbus.Subject(p.Group, channel, sender)))
			}
			return strings.Join(list, ", ")
		}
		publishes, subscribes := natsbus.Rights(p.ID)
		for _, login := range p.Logins(time.Time{}) {
			b = fmt.Appendf(b, "    {user: %q, password: %q, permissions: {\n      publish: [%s]\n      subscribe: [%s]}}\n",
				login.User, login.Password, subjects(publishes, p.ID), subjects(subscribes, "*"))
		}
	}
	return append(b, "  ]\n}\n"...)
}
