// Package site joins a configuration with one principal's keys, which is what
// every live role starts from.
package site

import (
	"encoding/json"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/bus"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/keys"
	"github.com/ballast-control/ballast/internal/wire"
)

// Site is a group as one of its principals knows it.
type Site struct {
	Config   *config.Config
	Keys     *keys.File
	Identity wire.Identity
	Group    *controller.Group
	Log      zerolog.Logger
}

// Open reads a principal's keys. It touches no network.
func Open(c *config.Config, principal string, log zerolog.Logger) (*Site, error) {
	file, err := keys.Load(c, principal)
	if err != nil {
		return nil, err
	}
	s := &Site{Config: c, Keys: file, Log: log}
	if s.Identity, err = file.Identity(c); err != nil {
		return nil, err
	}
	group := c.Group
	group.Epoch, group.OperatorKey = file.Epoch, file.OperatorPublic
	if s.Group, err = controller.NewGroup(group); err != nil {
		return nil, err
	}
	return s, nil
}

// Connect opens the principal's connection to NATS.
func (s *Site) Connect() (*bus.Bus, error) { return bus.Open(s.Config, s.Keys.Group, s.Keys.ID, s.Log) }

// Sender publishes frames whose bodies are JSON. It is not safe for concurrent use.
type Sender struct {
	self  int
	codec *wire.Codec
	bus   *bus.Bus
}

// NewSender returns a sender on the principal's connection.
func (s *Site) NewSender(b *bus.Bus) *Sender {
	return &Sender{self: s.Identity.Self, codec: wire.NewCodec(s.Identity), bus: b}
}

// Send publishes one frame.
func (s *Sender) Send(kind wire.Kind, period int64, content any) error {
	body, err := json.Marshal(content)
	if err == nil {
		s.bus.Publish(bus.ChannelOf(kind), s.codec.Seal(wire.Message{Kind: kind, From: s.self, Period: period, Body: string(body)}, wire.Everyone))
	}
	return err
}
