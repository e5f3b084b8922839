package harness

import (
	"testing"

	"github.com/nats-io/nats-server/v2/server"
)

// StartNATS runs nats-server in this process, on its own kind of configuration,
// until it is shut down or the test ends.
func StartNATS(t testing.TB, configuration string) *server.Server {
	t.Helper()
	options, err := server.ProcessConfigFile(WriteFile(t, t.TempDir(), "nats.conf", configuration))
	if err != nil {
		t.Fatal(err)
	}
	options.NoSigs, options.NoLog = true, true
	s, err := server.NewServer(options)
	if err != nil {
		t.Fatal(err)
	}
	s.Start()
	t.Cleanup(func() {
		s.Shutdown()
		s.WaitForShutdown()
	})
	if !s.ReadyForConnections(Patience) {
		t.Fatal("nats-server did not come up")
	}
	return s
}
