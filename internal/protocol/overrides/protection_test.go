package overrides

import (
	"crypto/ed25519"
	"os"
	"reflect"
	"testing"
	"time"
)

func TestVersion2RecordOpensWholeAndIsWrittenTheSame(t *testing.T) {
	noon := time.Date(2026, time.December, 20, 12, 0, 0, 0, time.UTC)
	hour := Span{noon, noon.Add(time.Hour)}
	want := Protection{
		Resets: map[string]int64{"overheat": 251 << 36}, Bypasses: map[string]Span{"dry": hour},
		Acknowledgements: map[string]time.Time{AllAlarms: noon}, Shelves: map[string]Span{"low oven": hour},
	}
	signed, err := Certify(key(0), 0, key(1)).Sign(Record{Revision: 4, Protection: want, Last: "reset the interlock overheat"})
	if sample, _ := os.ReadFile("testdata/v2.orders"); err != nil || signed != string(sample) {
		t.Fatalf("%v; wrote %s", err, signed)
	}
	record, err := Open(signed, key(0).Public().(ed25519.PublicKey))
	if err != nil || !reflect.DeepEqual(record.Protection, want) {
		t.Fatalf("%+v, %v", record, err)
	}
	if next := record.Successor(hour.Until); len(next.Bypasses)+len(next.Shelves) > 0 || len(record.Bypasses) != 1 || next.Resets["overheat"] == 0 {
		t.Errorf("an hour later, %+v follows %+v", next, record)
	}
	if want.Acknowledged("high oven", noon.Add(1), hour.Until) || want.Acknowledged("high oven", noon.Add(-time.Hour), noon.Add(-1)) || !want.Acknowledged("high oven", noon, noon) {
		t.Error("an acknowledgement covers the alarms up to its time, and no others")
	}
}
