package mqttlink

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/sensors"
)

func open(t *testing.T, settings string, options Options) (*Link, *harness.Output) {
	t.Helper()
	c, err := config.Parse("b.yaml", files.Text{Content: "{plant: heater, replicas: [{id: a}, {id: b}, {id: c}, {id: d}], mqtt: {" + settings + "}}"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	log := &harness.Output{}
	link := Open(c, options, zerolog.New(log))
	t.Cleanup(link.Close)
	return link, log
}

func TestARefusedSubscriptionIsReportedOnceAndTheOthersWork(t *testing.T) {
	address := harness.FreeAddress(t)
	harness.StartNATS(t, fmt.Sprintf(`listen: "127.0.0.1:-1", server_name: s, jetstream {store_dir: %q}, mqtt {listen: %q}
		authorization {users: [{user: u, password: p, permissions: {subscribe: {deny: "secret.>"}}}]}`, t.TempDir(), address))
	heard := &harness.Output{}
	link, log := open(t, `url: "tcp://`+address+`", username: u, password: p`, Options{
		Filters: []string{"secret/t1", "open/t1"}, Handle: func(m sensors.Message) { _, _ = heard.Write(m.Payload) },
	})
	harness.Eventually(t, "the open topic is heard", func() bool { return link.Publish("open/t1", []byte("x")) && len(heard.String()) > 70 })
	if refused := link.Refused(); !slices.Equal(refused, []string{"secret/t1"}) || strings.Count(log.String(), "refuses these subscriptions") != 1 {
		t.Errorf("refused: %v\n%s", refused, log)
	}
}

func TestTwoLinksDoNotEvictEachOtherAndAnOutageIsKnown(t *testing.T) {
	broker := harness.StartMosquitto(t)
	first, _ := open(t, `url: "`+broker.URL()+`"`, Options{})
	second, log := open(t, `url: "`+broker.URL()+`"`, Options{})
	sent := 0
	harness.Eventually(t, "both have published for a while", func() bool {
		if first.Publish("x", nil) && second.Publish("x", nil) {
			sent++
		}
		return sent > 30
	})
	if first.Session() != 1 || second.Session() != 1 {
		t.Errorf("they connected %d and %d times", first.Session(), second.Session())
	}
	broker.Kill()
	if log.Await(t, "connection refused"); second.Publish("x", nil) || second.Err() == nil {
		t.Error("a publish into the outage counts as sent")
	}
}

func TestAFilterThatAnotherCoversIsLeftOut(t *testing.T) {
	got := withoutOverlaps([]string{"a/b", "a/+", "a/+", "c/#", "c/+", "c/d/e", "e/+/f", "e/g/+", "h"})
	if want := []string{"a/+", "c/#", "e/+/f", "e/g/+", "h"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestAWillKnowsWhetherTheBrokerSentItAsItWent(t *testing.T) {
	for _, clean := range []bool{true, false} {
		broker := harness.StartMosquitto(t)
		link, _ := open(t, `url: "`+broker.URL()+`"`, Options{})
		harness.Eventually(t, "it is connected", func() bool { return link.Err() == nil })
		held, err := link.Hold(t.Context(), Will{Topic: "relay", Payload: "OFF", Delay: time.Minute, Watch: true})
		if err != nil || !held.Delayed || held.TakenOver {
			t.Fatal(held, err)
		}
		if clean {
			broker.Stop(t)
		} else {
			broker.Kill()
		}
		if harness.Eventually(t, "the connection is gone", held.Gone); held.Sent() != clean {
			t.Errorf("with a clean stop %v, Sent is %v", clean, held.Sent())
		}
	}
}
