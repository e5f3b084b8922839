package sensors

import (
	"testing"
	"time"
)

func TestSenMLResolvesBaseFields(t *testing.T) {
	for _, name := range []string{"temp", "dev:temp"} {
		expectEach(t, Format{SenML: name}, reads(63.25),
			`[{"bn":"dev:","n":"temp","v":63.25}]`,
			`[{"bn":"dev:","bv":60,"n":"flow","v":1},{"n":"temp","v":3.25}]`,
			`[{"bn":"x:","bv":60},{"bn":"dev:","bv":0},{"n":"temp","v":63.25},{"bv":9,"n":"flow","v":nan}]`,
			`[{"bver":10,"bn":"dev:","n":"temp","v":"63.25"}]`)
	}
	expectEach(t, Format{SenML: "dev:temp"}, reads(63.25), `[{"bn":"dev:temp","v":63.25},{"bt":5}]`)
}

func TestSenMLNewestRecordWins(t *testing.T) {
	f := Format{SenML: "t"}
	expectEach(t, f, reads(3),
		`[{"bt":1741083300,"n":"t","v":3},{"n":"t","t":-10,"v":2},{"n":"t","t":-20,"v":1}]`,
		`[{"n":"t","t":-20,"v":1},{"n":"t","v":3},{"n":"t","t":1741083290,"v":2}]`,
		`[{"n":"t","v":1},{"n":"t","v":3}]`)
	expectEach(t, f, refuses(causeNoValue), `[{"n":"t","t":-10,"v":2},{"n":"t","v":null}]`)
}

func TestSenMLWithoutAReading(t *testing.T) {
	f := Format{SenML: "t", Unit: "°C"}
	expectEach(t, f, reads(1), `[{"bu":"K","n":"t","u":"Cel","v":1}]`)
	expectEach(t, f, ignores(causeNoRecord), `[]`, `[{"n":"out","v":1}]`)
	for cause, packs := range map[string][]string{
		causeNoValue:        {`[{"bv":60,"n":"t"}]`, `[{"n":"t","vb":true}]`, `[{"n":"t","vs":"21"}]`, `[{"n":"t","s":21}]`},
		causeOtherUnit:      {`[{"n":"t","u":"K","v":300}]`, `[{"bu":"K"},{"n":"t","v":300}]`},
		causeManyRecords:    {`[{"bn":"a:","n":"t","v":1},{"bn":"b:","n":"t","v":2}]`},
		causeNotSenML:       {`{"n":"t","v":1}`, `[1]`, `[{"bv":nan,"n":"t","v":1}]`, `[{"bn":7,"n":"t","v":1}]`, `[{"n":"t","t":"x","v":1}]`},
		causeSenMLExtension: {`[{"bver":11,"n":"t","v":1}]`, `[{"n":"t","v":1,"scale_":10}]`},
		causeBrokenJSON:     {`[{"n":"t","v":1}`},
	} {
		expectEach(t, f, refuses(cause), packs...)
	}
}

func TestSenMLOwnTime(t *testing.T) {
	const absolute, relative = `[{"bt":1741083300,"n":"t","t":-20,"v":1}]`, `[{"n":"t","t":-20,"v":1}]`
	f := Format{SenML: "t", OwnTime: true}
	expectEach(t, Format{SenML: "t"}, reads(1), absolute, relative)
	expectEach(t, f, readsAged(1, 20*time.Second), absolute, relative)
	expectEach(t, f, refuses(causeFuture), `[{"n":"t","t":3600,"v":1}]`, `[{"bt":1e308,"n":"t","t":1e308,"v":1}]`)
	expectResult(t, mustDecoder(t, f), replayed(liveMessage(absolute)), readsAged(1, 20*time.Second))
	expectResult(t, mustDecoder(t, f), replayed(liveMessage(relative)), ignores(causeRetained))
}
