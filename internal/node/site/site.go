// Package site joins a configuration with one principal's keys, which is what
// every live role starts from.
package site

import (
	"encoding/json"
	"os"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/keys"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/internal/transport/natsbus"
)

// Site is a group as one of its principals knows it.
type Site struct {
	Config *config.Config
	// Keys is the key file as it was at the start.
	Keys     *keys.File
	Identity wire.Identity
	Group    *controller.Group
	Log      zerolog.Logger
	latest   atomic.Pointer[keys.File]
}

// Open reads a principal's keys. It touches no network.
func Open(c *config.Config, principal string, log zerolog.Logger) (*Site, error) {
	file, err := keys.Load(c, principal)
	if err != nil {
		return nil, err
	}
	if info, err := os.Stat(keys.Path(c, principal)); err == nil && info.Mode().Perm()&0o006 != 0 && runtime.GOOS != "windows" {
		log.Warn().Msgf("%s is open to every user; run chmod 600 on it", keys.Path(c, principal))
	}
	frameKeys, err := file.FrameKeys(c)
	if err != nil {
		return nil, err
	}
	s := &Site{Config: c, Keys: file, Log: log, Identity: wire.Identity{
		Group: file.GroupNumber(), Shape: c.Shape(), Self: slices.Index(c.Principals(), principal), Ring: wire.NewRing(frameKeys...),
	}}
	s.latest.Store(file)
	group := c.Group
	group.Epoch, group.OperatorKey, group.Settings = file.Epoch, file.Root, c.Settings()
	if s.Group, err = controller.NewGroup(group); err != nil {
		return nil, err
	}
	return s, nil
}

// KeyGeneration returns the number of the newest keys that this process has read.
func (s *Site) KeyGeneration() int64 { return s.latest.Load().Newest().Number }

// Connection is a principal's bus. While it is open, the key file is followed.
type Connection struct {
	*natsbus.Bus
	site      *Site
	closed    chan struct{}
	following sync.WaitGroup
}

// Connect opens the principal's connection to NATS.
func (s *Site) Connect() (*Connection, error) {
	b, err := natsbus.Open(natsbus.Options{
		Config: s.Config, Group: s.Keys.Group, Self: s.Keys.ID, Log: s.Log,
		Logins: func() []natsbus.Login { return s.latest.Load().Logins(time.Now()) },
	})
	if err != nil {
		return nil, err
	}
	c := &Connection{Bus: b, site: s, closed: make(chan struct{})}
	c.following.Go(c.followKeys)
	return c, nil
}

// Close disconnects.
func (c *Connection) Close() {
	close(c.closed)
	c.following.Wait()
	c.Bus.Close()
}

// followKeys takes up a new key file, and changes the NATS login once its keys are in force.
func (c *Connection) followKeys() {
	s := c.site
	tick := time.NewTicker(500 * time.Millisecond)
	defer tick.Stop()
	var relogin <-chan time.Time
	for scheduled, complaint := s.Keys.Logins(time.Now())[0], ""; ; {
		select {
		case <-c.closed:
			return
		case <-relogin:
			c.Relogin()
		case <-tick.C:
		}
		if err := s.reloadKeys(); err != nil && err.Error() != complaint {
			complaint = err.Error()
			s.Log.Warn().Err(err).Msg("keeping the keys that were read before")
		}
		file := s.latest.Load()
		if login := file.Logins(file.Newest().From)[0]; login != scheduled {
			// Each process logs in again in a period of its own, after the rounds are over.
			turn := s.Group.StartOf(s.Group.PeriodAt(file.Newest().From) + 1 + int64(s.Identity.Self)).Add(s.Config.Group.Period * 3 / 4)
			scheduled, relogin = login, time.After(time.Until(turn))
		}
	}
}

func (s *Site) reloadKeys() error {
	file, err := keys.Load(s.Config, s.Keys.ID)
	// A key file of another group is ignored until the next start, when the process joins that group.
	if err != nil || file.Group != s.Keys.Group || file.Newest().Number == s.KeyGeneration() {
		return err
	}
	frameKeys, err := file.FrameKeys(s.Config)
	if err != nil {
		return err
	}
	s.Identity.Ring.Set(frameKeys...)
	s.latest.Store(file)
	s.Log.Info().Int64("generation", s.KeyGeneration()).Time("from", file.Newest().From).Msg("read new keys")
	return nil
}

// Sender publishes frames whose bodies are JSON. It is not safe for concurrent use.
type Sender struct {
	codec      *wire.Codec
	connection *Connection
}

// NewSender returns a sender on the connection.
func (c *Connection) NewSender() *Sender { return &Sender{wire.NewCodec(c.site.Identity), c} }

// Send publishes one frame.
func (s *Sender) Send(kind wire.Kind, period int64, content any) error {
	body, err := json.Marshal(content)
	if err == nil {
		m := wire.Message{Kind: kind, From: s.connection.site.Identity.Self, Period: period, Body: string(body)}
		s.connection.Publish(natsbus.ChannelOf(kind), s.codec.Seal(m, wire.Everyone))
	}
	return err
}
