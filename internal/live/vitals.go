package live

import (
	"os"
	"runtime"
	"runtime/metrics"

	"github.com/ballast-control/ballast/internal/member"
	"github.com/ballast-control/ballast/internal/site"
	"github.com/ballast-control/ballast/internal/status"
	"github.com/ballast-control/ballast/internal/version"
)

// vitals returns what any process reports of itself.
func vitals(s *site.Site, c *site.Connection, drops member.Drops, mqtt error) status.Vitals {
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(heap)
	v := status.Vitals{
		PID: os.Getpid(), Build: version.Build(), Settings: s.Group.Config().Settings, KeyGeneration: s.KeyGeneration(),
		Goroutines: runtime.NumGoroutine(), HeapBytes: heap[0].Value.Uint64(), Drops: drops, MQTT: text(mqtt), Unreachable: c.Unreachable(),
	}
	v.Drops.Excess, v.Muted = c.Overload()
	return v
}
