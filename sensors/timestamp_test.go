package sensors

import (
	"testing"
	"time"
)

func stamped(stamp string) string { return `{"t":21,"at":` + stamp + `}` }

var berlinClock = Format{Path: "t", TimePath: "at", TimeZone: "Europe/Berlin"}

func TestTimeNotations(t *testing.T) {
	for _, stamp := range []string{
		`"2025-03-04T10:14:00Z"`, `"2025-03-04t10:14:00.000z"`, `"2025-03-04T11:14:00+01:00"`, `"2025-03-04 05:14:00-0500"`,
		`"2025-03-04 12:14:00+02"`, `"2025-03-04T11:14:00"`, `"2025-03-04 11:14:00.000"`,
		`1741083240`, `"1741083240"`, `1741083240.0`, `1741083240000`, `1741083240000000`, `1741083240000000000`,
	} {
		expectEach(t, berlinClock, readsAged(21, time.Minute), stamped(stamp))
	}
	expectEach(t, berlinClock, readsAged(21, 880*time.Millisecond), stamped("1741083299.12"), stamped("1741083299120"))
	local := arrival.Add(-time.Minute).Local().Format(`"2006-01-02T15:04:05"`)
	expectEach(t, Format{Path: "t", TimePath: "at"}, readsAged(21, time.Minute), stamped(local))
}

func TestReadingWithoutUsableTimeIsRefused(t *testing.T) {
	for cause, stamps := range map[string][]string{
		causeNoTime:     {"null"},
		causeBadTime:    {`""`, `"10:14:00"`, `"04/03/2025 10:14"`, `"2025-02-30T10:14:00Z"`, "true", "nan", "{}", "1e999"},
		causeClockUnset: {"0", "-1e300", "86400", `"1970-01-01T00:00:12"`, `"2000-01-01T00:00:12Z"`, `"0001-01-01T00:00:00Z"`},
		causeFuture:     {"1741083311", "1e300", `"9999-12-31T23:59:59Z"`},
	} {
		for _, stamp := range stamps {
			expectEach(t, berlinClock, refuses(cause), stamped(stamp))
		}
	}
	expectEach(t, berlinClock, refuses(causeNoTime), `{"t":21}`)
	expectEach(t, berlinClock, ignores(causeNoPath), `{"h":50}`)
}

func TestSlightlyFastClockCountsAsArrival(t *testing.T) {
	expectEach(t, berlinClock, reads(21), stamped("1741083310"))
}

func TestFarFutureTimeDoesNotBlockLaterReadings(t *testing.T) {
	d := mustDecoder(t, berlinClock)
	expectResult(t, d, liveMessage(stamped("4000000000")), refuses(causeFuture))
	expectResult(t, d, liveMessage(stamped("1741083300")), reads(21))
}

func TestLateMessageChangesNothing(t *testing.T) {
	d := mustDecoder(t, berlinClock)
	expectResult(t, d, liveMessage(stamped("1741083290")), readsAged(21, 10*time.Second))
	expectResult(t, d, liveMessage(stamped("1741083290")), readsAged(21, 10*time.Second))
	expectResult(t, d, liveMessage(`{"t":null,"at":1741083280}`), ignores(causeOutOfOrder))
	expectResult(t, d, liveMessage(`{"t":null,"at":1741083299}`), refuses(causeNoValue))
	expectResult(t, d, liveMessage(stamped("1741083295")), ignores(causeOutOfOrder))
}

func TestReadingsResumeAfterOurClockIsSetBack(t *testing.T) {
	d := mustDecoder(t, berlinClock)
	ahead := liveMessage(stamped("1741086900"))
	ahead.At = arrival.Add(time.Hour)
	expectResult(t, d, ahead, readsAged(21, -time.Hour))
	expectResult(t, d, liveMessage(stamped("1741083300")), reads(21))
}

func TestZonelessTimeStaysFreshAcrossClockChanges(t *testing.T) {
	for _, name := range []string{"Europe/Berlin", "America/New_York", "Australia/Lord_Howe"} {
		zone, err := time.LoadLocation(name)
		if err != nil {
			t.Fatal(err)
		}
		d := mustDecoder(t, Format{Path: "t", TimePath: "at", TimeZone: name})
		for now := arrival; now.Year() == arrival.Year() && !t.Failed(); now = now.Add(20 * time.Minute) {
			m := liveMessage(stamped(now.In(zone).Format(`"2006-01-02T15:04:05"`)))
			m.At = now.Add(time.Second)
			expectResult(t, d, m, Result{Outcome: Read, Value: 21, At: now})
		}
	}
}
