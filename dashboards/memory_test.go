package dashboards

import (
	"encoding/json"
	"runtime"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/ops/history"
	"github.com/ballast-control/ballast/internal/ops/status"
)

// live takes a dashboard through some hours of 100 ms periods as fast as it will
// go, with an event and a frame each second. It returns the heap after each hour.
func live(t testing.TB, hours int) (megabytes []float64) {
	const periodsPerHour, periodsPerSave = 36_000, 1000
	f, now, cursor := prepare(t, heater), time.Now(), new(history.Cursor)
	defer func() { _ = f.history.Close() }()
	for period := 1; period <= hours*periodsPerHour; period++ {
		now = now.Add(100 * time.Millisecond)
		if period%10 != 0 {
			f.observe(f.update(now, float64(period)))
			continue
		}
		f.observe(f.update(now, float64(period), status.Event{Code: "disagreement", Text: now.String()}))
		must(json.Marshal(f.nextFrame(1, cursor)))
		if period%periodsPerSave == 0 {
			f.save(now)
		}
		if period%periodsPerHour == 0 {
			var stats runtime.MemStats
			runtime.GC()
			runtime.GC() // the second empties the pools
			runtime.ReadMemStats(&stats)
			megabytes = append(megabytes, float64(stats.HeapAlloc)/1e6)
		}
	}
	if first, last := megabytes[0], megabytes[hours-1]; last > first+1 || f.history.Trouble() != "" {
		t.Errorf("the heap went from %.1f MB to %.1f MB. %s", first, last, f.history.Trouble())
	}
	return megabytes
}

func TestMemoryStaysFlat(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds to play three hours of periods")
	}
	live(t, 3)
}

func BenchmarkServerMemory(b *testing.B) {
	for b.Loop() {
		heap := live(b, 48)
		b.ReportMetric(heap[0], "MB-heap-hour-1")
		b.ReportMetric(heap[47], "MB-heap-hour-48")
	}
}
