package dashboard

import (
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/heapprofiler"
	"github.com/chromedp/cdproto/memory"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/history"
	"github.com/ballast-control/ballast/internal/ops/status"
)

// writeDay gives a group the history of a day of 100 ms periods with an event every
// two minutes, and returns the size of the file.
func writeDay(b *testing.B, g *harness.Group) int64 {
	c, err := config.Load(g.Config, nil)
	if err != nil {
		b.Fatal(err)
	}
	path, sources := filepath.Join(c.DataDir, "history.db"), history.Sources(c)
	store := history.New(sources, history.Options{Path: path, Retention: c.Dashboard.Retention, Detail: c.Dashboard.DetailRetention})
	const periods, periodsPerSave = 864_000, 50
	for period, start := 1, time.Now().Add(-24*time.Hour); period <= periods; period++ {
		sample := history.Sample{Time: start.Add(time.Duration(period) * 100 * time.Millisecond)}
		for _, source := range sources {
			values := make([]float32, len(source.Columns))
			for i := range values {
				values[i] = 40 + float32(period/50_000%4)*5 + rand.Float32()
			}
			sample.Values = append(sample.Values, values)
		}
		if store.Add(sample); period%1200 == 0 {
			store.AddEvents(status.Event{Time: sample.Time, Period: int64(period), Code: "cut", Severity: status.Warning, Text: "r3 is cut off"})
		}
		if period%periodsPerSave == 0 {
			store.Sync(sample.Time)
		}
	}
	info, err := os.Stat(path)
	if store.Close() != nil || err != nil || store.Trouble() != "" {
		b.Fatal(err, store.Trouble())
	}
	return info.Size()
}

// BenchmarkDayOfHistory times a click on a window, until its chart has been painted.
func BenchmarkDayOfHistory(b *testing.B) {
	g := harness.NewGroup(b, "version: 1\nreplicas: [{id: r1}, {id: r2}, {id: r3}, {id: r4}]\nmqtt: {listen: '127.0.0.1:0'}\nplant: heater\ndashboard: {listen: DASHBOARD}")
	size := writeDay(b, g)
	g.Up(b)
	page := newTab(b)
	page.open(g.URL)
	const click = `new Promise((done) => {
		const trend = document.getElementById('trend'), start = performance.now();
		const poll = () => trend.ariaBusy === 'true' ? setTimeout(poll) : requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)));
		document.querySelector('[data-window="86400000"]').click();
		poll();
	})`
	var total, worst float64
	for b.Loop() {
		took := evaluate[float64](page, click)
		total, worst = total+took, max(worst, took)
	}
	points := evaluate[int](page, `fetch('api/v1/history?loop=temperature&from=-24h&points=900').then((r) => r.json()).then((t) => t.times.length)`)
	if worst >= 1000 || points < 890 {
		b.Errorf("a day took up to %.0f ms, and has %d of 900 points", worst, points)
	}
	b.ReportMetric(total/float64(b.N), "ms-mean")
	b.ReportMetric(worst, "ms-worst")
	b.ReportMetric(float64(size)/1e6, "MB-file")
}

// weigh returns the page's heap and its count of nodes, without the garbage.
func (b *tab) weigh() (megabytes, nodes float64) {
	_, collectErr := chromedp.Call(b.ctx, heapprofiler.CollectGarbage, cdp.Empty{})
	heap, heapErr := chromedp.Call(b.ctx, runtime.GetHeapUsage, cdp.Empty{})
	counters, err := chromedp.Call(b.ctx, memory.GetDOMCounters, cdp.Empty{})
	if collectErr != nil || heapErr != nil || err != nil {
		b.t.Fatal(collectErr, heapErr, err)
	}
	return heap.UsedSize / 1e6, float64(counters.Nodes)
}

// BenchmarkPageMemory corrupts the demo twice a second for five minutes. The page's
// window and lists are full after the first two.
func BenchmarkPageMemory(b *testing.B) {
	d, page := startDemo(b), newTab(b)
	page.open(d.URL)
	weighAfter := func(lasting time.Duration) (float64, float64) {
		for end := time.Now().Add(lasting); time.Now().Before(end); time.Sleep(500 * time.Millisecond) {
			if code, body := d.Request("POST", "/api/v1/faults", d.token, `{"kind": "corrupt", "target": "all"}`); code != http.StatusAccepted {
				b.Fatalf("got %d %s", code, body)
			}
		}
		return page.weigh()
	}
	heap, nodes := weighAfter(2 * time.Minute)
	for b.Loop() {
		laterHeap, laterNodes := weighAfter(3 * time.Minute)
		if laterHeap > heap+0.5 || laterNodes > 1.2*nodes || page.count(`#events li`) != 200 || page.count(`[data-link="live"]`) != 1 {
			b.Errorf("the page went from %.2f MB and %.0f nodes to %.2f MB and %.0f, or is not live and full", heap, nodes, laterHeap, laterNodes)
		}
		b.ReportMetric(laterHeap, "MB-heap-after")
		b.ReportMetric(laterNodes, "nodes-after")
	}
	b.ReportMetric(heap, "MB-heap-before")
	b.ReportMetric(nodes, "nodes-before")
}
