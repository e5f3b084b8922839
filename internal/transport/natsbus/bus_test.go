package natsbus

import (
	"bytes"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"go.uber.org/goleak"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/harness"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type member struct {
	*Bus
	log   harness.Output
	heard chan []byte
}

const maxFrame = 1 << 20

func join(t *testing.T, self, address string, logins ...Login) *member {
	t.Helper()
	m := &member{heard: make(chan []byte, 1000)}
	c := &config.Config{NATS: config.NATS{URLs: []string{"nats://" + address}}, Group: controller.Config{Period: time.Second}}
	options := Options{Config: c, Group: "g", Self: self, Log: zerolog.New(&m.log)}
	if len(logins) > 0 {
		options.Logins = func() []Login { return logins }
	}
	var err error
	if m.Bus, err = Open(options); err == nil {
		t.Cleanup(m.Close)
		err = m.Subscribe(Rounds, []string{"a", "b.c"}, maxFrame, func(_ int, frame []byte) { m.heard <- frame })
	}
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// reach repeats a frame until it is heard, and returns the others that were heard first.
func reach(t *testing.T, from, to *member, frame []byte) (others [][]byte) {
	t.Helper()
	harness.Eventually(t, "a frame gets through", func() bool {
		from.Publish(Rounds, frame)
		for len(to.heard) > 0 {
			if heard := <-to.heard; bytes.Equal(heard, frame) {
				return true
			} else if !bytes.Equal(heard, []byte("hello")) {
				others = append(others, heard)
			}
		}
		return false
	})
	return others
}

func TestAServerThatStartsLateOrRestartsIsFoundAndNothingIsReplayed(t *testing.T) {
	address := harness.FreeAddress(t)
	a, b := join(t, "a", address), join(t, "b.c", address)
	for range 2 {
		harness.Eventually(t, "the server is missed", func() bool { return b.Err() != nil })
		b.Publish(Rounds, []byte("stale"))
		server := harness.StartNATS(t, "listen: "+address)
		if replayed := reach(t, b, a, []byte("hello")); len(replayed) > 0 {
			t.Errorf("replayed: %q", replayed)
		}
		server.Shutdown()
	}
}

func TestAFrameTooLargeForTheServerGoesInPartsUpToALimit(t *testing.T) {
	address := harness.FreeAddress(t)
	harness.StartNATS(t, "listen: "+address+"\nmax_payload: 64KB")
	a, b := join(t, "a", address), join(t, "b.c", address)
	large := make([]byte, maxFrame+1)
	_, _ = rand.NewChaCha8([32]byte{}).Read(large)
	reach(t, a, b, []byte("hello"))
	a.Publish(Rounds, large)
	others := reach(t, a, b, large[:maxFrame/2])
	if dropped, _ := b.Overload(); len(others) > 0 || dropped == 0 {
		t.Errorf("%d others came, and %d were dropped", len(others), dropped)
	}
}

func TestARefusedLoginIsFollowedByTheNextAndARefusedPublishIsLogged(t *testing.T) {
	address := harness.FreeAddress(t)
	harness.StartNATS(t, "listen: "+address+`
		authorization {users: [{user: old, password: p, permissions: {publish: {deny: ">"}}}]}`)
	a := join(t, "a", address, Login{"new", "p"}, Login{"old", "p"})
	harness.Eventually(t, "it is connected", func() bool { return a.Err() == nil })
	a.Publish(Rounds, []byte("hello"))
	a.log.Await(t, "Permissions Violation")
}

func FuzzParts(f *testing.F) {
	f.Add([]byte("BP\x05\x00\x00\x00\x00\x00\x00\x00abc"), []byte("BP\x05\x00\x00\x00\x03\x00\x00\x00de"))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		var j joiner
		for _, message := range [][]byte{first, second} {
			if frame, _ := j.add(message, 16); len(frame) > 16 || len(j.frame) > 16 {
				t.Fatal("it holds more than the limit")
			}
		}
		var got []byte
		for part := range split([]byte("a whole frame"), partHeader+5) {
			got, _ = j.add(part, 16)
		}
		if string(got) != "a whole frame" {
			t.Errorf("after that, a frame came out as %q", got)
		}
	})
}
