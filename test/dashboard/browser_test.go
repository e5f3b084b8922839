// Package dashboard tests the page in a real browser, and the metrics in a real
// Prometheus, against real groups.
package dashboard

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/ballast-control/ballast/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// tab is a headless Chromium with one page. What goes wrong in it fails its test.
type tab struct {
	t   testing.TB
	ctx context.Context

	mu     sync.Mutex
	errors []string
}

func newTab(t testing.TB) *tab {
	t.Helper()
	options := []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(harness.Need(t, "chromium")), chromedp.Headless, chromedp.DisableGPU, chromedp.NoFirstRun,
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.WSURLReadTimeout(2 * harness.Patience),
		// No name is ever looked up, so nothing can leave this machine.
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	}
	for _, flag := range []string{"disable-quic", "disable-background-networking", "disable-component-update", "disable-sync", "disable-dev-shm-usage", "no-proxy-server"} {
		options = append(options, chromedp.Flag(flag, true))
	}
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, cancel := chromedp.NewContext(allocator)
	b := &tab{t: t, ctx: ctx}
	var listening sync.WaitGroup
	t.Cleanup(func() {
		errors := b.takeErrors()
		cancel()
		release()
		listening.Wait()
		if len(errors) > 0 {
			t.Errorf("the console has errors:\n%s", strings.Join(slices.Compact(errors), "\n"))
		}
	})
	if err := chromedp.Do(ctx); err != nil {
		t.Fatal(err)
	}
	messages := chromedp.Console(ctx)
	listening.Go(func() {
		for m, err := range messages {
			if err == nil && (m.Type == "error" || m.IsException()) {
				b.mu.Lock()
				b.errors = append(b.errors, m.String())
				b.mu.Unlock()
			}
		}
	})
	b.resize(1440, 900)
	return b
}

func (b *tab) takeErrors() (errors []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	errors, b.errors = b.errors, nil
	return errors
}

// excuse forgets the errors that the browser itself logs for failed requests.
func (b *tab) excuse() {
	b.t.Helper()
	for _, text := range b.takeErrors() {
		if !strings.Contains(text, "Failed to load resource") {
			b.t.Errorf("the console has an error: %s", text)
		}
	}
}

func run[T any](b *tab, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, harness.Patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		b.t.Fatal(err)
	}
	return result
}

func evaluate[T any](b *tab, format string, args ...any) T {
	b.t.Helper()
	return run(b, chromedp.Evaluate[T](fmt.Sprintf(format, args...), chromedp.EvalAwaitPromise))
}

// open loads the live page, and waits for its trend.
func (b *tab) open(url string) {
	b.t.Helper()
	run(b, chromedp.Navigate(url))
	b.awaitElement(`#trend[aria-busy="false"] canvas`)
}

func (b *tab) resize(width, height int64) { run(b, chromedp.EmulateViewport(width, height)) }

func (b *tab) click(selector string) {
	b.t.Helper()
	run(b, chromedp.Click(chromedp.CSS(selector)))
}

func (b *tab) write(selector, keys string) {
	b.t.Helper()
	run(b, chromedp.SendKeys(chromedp.CSS(selector), keys))
}

func (b *tab) choose(selector, value string) {
	b.t.Helper()
	if got := evaluate[string](b, `document.querySelector(%[1]q).value = %[2]q; document.querySelector(%[1]q).value`, selector, value); got != value {
		b.t.Fatalf("%s has no option %q", selector, value)
	}
}

// text returns that of all matching elements, with plain spaces.
func (b *tab) text(selector string) string {
	b.t.Helper()
	return strings.ReplaceAll(evaluate[string](b, `[...document.querySelectorAll(%q)].map((e) => e.textContent).join('\n')`, selector), "\u00a0", " ")
}

func (b *tab) count(selector string) int {
	b.t.Helper()
	return evaluate[int](b, `document.querySelectorAll(%q).length`, selector)
}

func (b *tab) awaitElement(selector string) {
	b.t.Helper()
	harness.Eventually(b.t, "the page has "+selector, func() bool { return b.count(selector) > 0 })
}

func (b *tab) awaitText(selector, wanted string) {
	b.t.Helper()
	var text string
	defer func() {
		if !strings.Contains(text, wanted) {
			b.t.Logf("%s says:\n%s", selector, text)
		}
	}()
	harness.Eventually(b.t, fmt.Sprintf("%s says %q", selector, wanted), func() bool {
		text = b.text(selector)
		return strings.Contains(text, wanted)
	})
}

// checkLayout fails if the page is wider than a wide or a narrow window, or a chart
// is blank, in light or in dark. BALLAST_SCREENSHOTS names a folder for pictures of each.
func (b *tab) checkLayout(name string) {
	b.t.Helper()
	const blankCharts = `new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => done(
		[...document.querySelectorAll('canvas')].filter((c) => new Set(new Uint32Array(c.getContext('2d').getImageData(0, 0, c.width, c.height).data.buffer)).size < 3).length))))`
	for _, width := range []int64{390, 1440} {
		b.resize(width, 900)
		for _, scheme := range []string{"dark", "light"} {
			media := emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}}
			if _, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, media); err != nil {
				b.t.Fatal(err)
			}
			if blank, used := evaluate[int](b, blankCharts), evaluate[int64](b, "scrollTo(0, 0); document.documentElement.scrollWidth"); used > width || blank > 0 {
				b.t.Errorf("%s, %s: the page takes %d of %d pixels, and has %d blank charts", name, scheme, used, width, blank)
			}
			if dir := os.Getenv("BALLAST_SCREENSHOTS"); dir != "" {
				path := filepath.Join(dir, fmt.Sprintf("%s-%d-%s.png", name, width, scheme))
				if err := os.WriteFile(path, run(b, chromedp.FullScreenshot(100)), 0o644); err != nil {
					b.t.Fatal(err)
				}
			}
		}
	}
}
