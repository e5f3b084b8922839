package sensors

import "testing"

func announcement(payload string) Message { return liveOn("oven/status", payload) }

func TestOfflineHoldsUntilOnline(t *testing.T) {
	for offline, online := range map[string]string{
		"Offline": "Online", "false": "true", "0": "1", "lost": "ready", "\"OFFLINE\"\n": "online\x00",
		`{"state":"offline"}`: `{"state":"online"}`, `{"online":false}`: `{"online":true}`,
		"disconnected": "", // the retained message is deleted
	} {
		d := mustDecoder(t, Format{Retained: true, Availability: Availability{Topic: "oven/status"}})
		expectResult(t, d, liveMessage("21"), reads(21))
		expectResult(t, d, announcement(online), ignores(""))
		expectResult(t, d, replayed(announcement(offline)), voids(causeOffline))
		expectResult(t, d, replayed(liveMessage("21")), voids(causeOffline))
		expectResult(t, d, announcement("what?"), ignores(causeBadAvailability))
		expectResult(t, d, liveMessage("21"), voids(causeOffline))
		expectResult(t, d, announcement(online), ignores(causeBackOnline))
		expectResult(t, d, liveMessage("21"), reads(21))
	}
}

func TestOwnAvailabilityWordsReplaceTheUsualOnes(t *testing.T) {
	d := mustDecoder(t, Format{Availability: Availability{Topic: "oven/status", Path: "probe.fault", Online: "0", Offline: "1"}})
	expectResult(t, d, announcement(`{"probe":{"fault":1}}`), voids(causeOffline))
	expectResult(t, d, announcement(`{"probe":{"fault":"online"}}`), ignores(causeBadAvailability))
	expectResult(t, d, announcement(`{"probe":{"fault":0`), ignores(causeBadAvailability))
	expectResult(t, d, announcement(`{"probe":{"fault":0}}`), ignores(causeBackOnline))
}

func TestAvailabilityUnderAWildcardIsNoReading(t *testing.T) {
	d := mustDecoder(t, Format{Topic: "oven/+", Availability: Availability{Topic: "oven/status"}})
	expectResult(t, d, announcement("1"), ignores(""))
	expectResult(t, d, announcement("2"), ignores(causeBadAvailability))
	expectResult(t, d, liveMessage("1"), reads(1))
}

func TestAvailabilityBesideTheValue(t *testing.T) {
	d := mustDecoder(t, Format{Path: "t", Availability: Availability{Topic: "oven/t", Path: "link"}})
	if topics := d.Topics(); len(topics) != 1 {
		t.Errorf("topics are %q", topics)
	}
	expectResult(t, d, liveMessage(`{"t":20}`), reads(20))
	expectResult(t, d, liveMessage(`{"t":20,"link":"down"}`), voids(causeOffline))
	expectResult(t, d, liveMessage(`{"t":20}`), voids(causeOffline))
	expectResult(t, d, liveMessage(`{"t":21,"link":"up"}`), reads(21))
}
