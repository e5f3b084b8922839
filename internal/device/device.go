// Package device is the boundary between a group and its plant: a [Source] gives
// readings, and a [Sink] takes commands.
//
// A kind of device, such as MQTT, is a package below this one that implements [Kind].
// The list of kinds is in internal/cli, which hands it to the replica, the voter and
// `ballast probe`.
package device

import (
	"context"
	"encoding/hex"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/sensors"
)

// Kind is a way to reach devices. Each kind is offered all sensors and actuators, and
// picks its own by their configuration. Its sources and sinks never give up connecting.
type Kind interface {
	// Source returns the source for some sensors, which are given by number.
	Source(c *config.Config, wanted map[int]config.Sensor, log zerolog.Logger) (Source, error)
	// Sinks returns one sink for each connection that the actuators need.
	Sinks(c *config.Config, log zerolog.Logger) []Sink
}

// Source gives readings. Health may be called at any time, from any goroutine.
type Source interface {
	// Read calls take with each reading, one at a time, until the context ends. It
	// returns an error if it never reached its devices.
	Read(ctx context.Context, take func(Reading)) error
	// Reread has Read take again what the devices keep of their state, for a replica that has lost its memory. It does not block.
	Reread()
	// Health says why single sensors cannot be read, and why there is no connection.
	Health() (causes map[int]string, err error)
}

// Reading is what a source made of one message about one sensor: a number, or the
// cause for having none.
type Reading struct {
	Sensor int
	// Result.At is when the value was measured, which decides when it is stale.
	Result sensors.Result
	// Raw is what the device sent and when it arrived, for the log and for `ballast probe`.
	Raw sensors.Message
}

// Sink takes commands. Each sink is driven by a goroutine of its own, so it may block
// without delaying another. Health may be called from any goroutine.
type Sink interface {
	// Outputs returns the outputs whose actuators it commands, by their places in [config.Config.Outputs].
	Outputs() []int
	// Send gives an actuator a command now or never: one that is queued would arrive out of
	// date. It withholds any that would cut short a switch's minimum time, unless it is FailSafe.
	Send(Command)
	// Health says what keeps commands, or the safe value, from the actuators.
	Health() SinkHealth
	// Close leaves the actuators to another voter or, if there is none, sends each its
	// safe value. Then it disconnects.
	Close()
}

// Command is an output's value for the period that began at Start.
type Command struct {
	Output int
	Value  float64
	Start  time.Time
	// FailSafe says that it is the safe value of a trip, or after a hold, of which the replicas may know nothing.
	FailSafe bool
	// Resend says that the device has not followed, so that it is to be sent even if it has not changed.
	Resend bool
}

// SinkHealth is what is wrong with a sink. The zero value is all well.
type SinkHealth struct {
	// Err says why there is no connection.
	Err error
	// Refused are the outputs whose commands are not passed on, and NoWill those whose
	// actuators would not get the safe value if the voter died.
	Refused, NoWill []int
	// Disk says why it cannot save what a restart needs.
	Disk error
}

// Excerpt returns the start of a payload in a form that is safe on a terminal.
func Excerpt(payload []byte) string {
	const most = 200
	if !utf8.Valid(payload) {
		return strconv.Itoa(len(payload)) + " bytes, 0x" + hex.EncodeToString(payload[:min(len(payload), 16)]) + "…"
	}
	text := strings.ToValidUTF8(string(payload[:min(len(payload), most)]), "")
	if text == "" || strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsPrint(r) }) {
		text = strconv.Quote(text)
	}
	if len(payload) > most {
		text += "…"
	}
	return text
}
