package dashboards

import (
	"bufio"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/keys"
	"github.com/ballast-control/ballast/internal/ops/supervisor"
)

const (
	replicas = "version: 1\nreplicas: [{id: r1}, {id: r2}, {id: r3}, {id: r4}]\nmqtt: {listen: '127.0.0.1:0'}\n"
	heater   = replicas + "plant: heater\n"
	testbed  = heater + "allow_injection: true\n"
)

// fixture is a dashboard with its keys and brokers, for a group that is not running.
type fixture struct {
	*Server
	t                testing.TB
	client           *http.Client
	url              string
	operator, viewer string
}

// outward is a listener on loopback that claims to be on every address.
type outward struct{ net.Listener }

func (o outward) Addr() net.Addr {
	return &net.TCPAddr{IP: net.IPv4zero, Port: o.Listener.Addr().(*net.TCPAddr).Port}
}

func beyondLoopback(s *Server) { s.listener = outward{s.listener} }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// prepare returns a dashboard that is not serving.
func prepare(t testing.TB, configuration string) *fixture {
	c := must(config.Load(harness.WriteFile(t, t.TempDir(), "ballast.yaml", configuration), nil))
	group := must(supervisor.Prepare(c, zerolog.Nop()))
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	operator := must(keys.Load(c, config.OperatorID))
	s := must(New(group.Monitor, operator, listener))
	t.Cleanup(func() {
		ended, cancel := context.WithCancel(context.Background())
		cancel()
		group.Monitor.Run(ended) // only disconnects
		group.Close()
		_ = listener.Close()
	})
	client := &http.Client{Timeout: harness.Patience, Transport: &http.Transport{}}
	return &fixture{Server: s, t: t, client: client, url: strings.TrimSuffix(s.URL(), "/"), operator: operator.Token, viewer: group.Monitor.Site.Keys.Token}
}

func serve(t testing.TB, configuration string, changes ...func(*Server)) *fixture {
	f := prepare(t, configuration)
	for _, change := range changes {
		change(f.Server)
	}
	var serving sync.WaitGroup
	serving.Go(func() {
		if err := f.Serve(t.Context()); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(serving.Wait)
	return f
}

// send takes a request line such as "GET /", and headers such as "Host: a".
func (f *fixture) send(line, body string, headers ...string) *http.Response {
	method, path, _ := strings.Cut(line, " ")
	request := must(http.NewRequest(method, f.url+path, strings.NewReader(body)))
	for _, header := range headers {
		if name, value, _ := strings.Cut(header, ": "); name == "Host" {
			request.Host = value
		} else {
			request.Header.Set(name, value)
		}
	}
	response := must(f.client.Do(request))
	f.t.Cleanup(func() { _ = response.Body.Close() })
	return response
}

// expect also holds every refusal to the form {"error": cause}.
func (f *fixture) expect(code int, text, line, body string, headers ...string) *http.Response {
	f.t.Helper()
	response := f.send(line, body, headers...)
	answer := string(must(io.ReadAll(response.Body)))
	if response.StatusCode >= 400 {
		var refusal struct{ Error string }
		if err := json.Unmarshal([]byte(answer), &refusal); err != nil || response.Header.Get("Content-Type") != "application/json" {
			f.t.Errorf("%s: the refusal is not JSON: %s", line, answer)
		}
		answer = refusal.Error
	}
	if response.StatusCode != code || !strings.Contains(answer, text) {
		f.t.Errorf("%s %.80s %v: got %d %.300s, want %d with %q", line, body, headers, response.StatusCode, answer, code, text)
	}
	return response
}

func with(token string) string { return "Authorization: Bearer " + token }

var (
	reads = []string{
		"GET /", "GET /assets/main.js", "GET /metrics", "GET /api/v1/status", "GET /api/v1/history", "GET /api/v1/history.csv",
		"GET /api/v1/events", "GET /api/v1/events.csv",
	}
	writes = []string{"POST /api/v1/loops/temperature", "POST /api/v1/faults", "DELETE /api/v1/faults"}
)

func TestAWriteNeedsTheOperatorsTokenOnLoopbackToo(t *testing.T) {
	f := serve(t, testbed)
	for _, line := range reads {
		if policy := f.expect(200, "", line, "").Header.Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'self';") {
			t.Errorf("%s has the policy %q", line, policy)
		}
	}
	for _, line := range writes {
		for _, header := range []string{"Accept: */*", with(""), with("guess"), with(f.viewer), with(f.operator[1:]), "Authorization: Basic " + f.operator} {
			f.expect(401, "operator's bearer token", line, "{}", header)
		}
		f.expect(401, "operator's bearer token", line+"?token="+f.operator, "{}")
	}
	readOnly := serve(t, testbed, func(s *Server) { s.operator = nil })
	for _, line := range writes {
		readOnly.expect(403, "read-only", line, "{}", with(readOnly.operator))
	}
}

func TestForeignHostsAndOriginsAreRefused(t *testing.T) {
	f := serve(t, testbed+"dashboard: {hosts: [control.example]}\n")
	for _, line := range append(append([]string{"GET /api/v1/stream", "GET /healthz"}, reads...), writes...) {
		for _, host := range []string{"evil.example", "localhost.evil.example", "127.0.0.1.evil.example:80", "192.0.2.1"} {
			f.expect(403, "dashboard.hosts", line, "{}", with(f.operator), "Host: "+host)
		}
		for _, header := range []string{"Origin: http://evil.example", "Origin: null", "Origin: http://127.0.0.1:1", "Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site"} {
			f.expect(403, "another origin", line, "{}", with(f.operator), header)
		}
	}
	for _, header := range []string{"Host: localhost:1", "Host: [::1]:80", "Host: Control.Example", "Origin: " + f.url} {
		f.expect(200, "temperature", "GET /api/v1/status", "", header)
	}
	f.expect(200, "<title>Ballast", "GET /", "", "Sec-Fetch-Site: cross-site", "Sec-Fetch-Mode: navigate")
}

func TestBeyondLoopbackReadingNeedsAToken(t *testing.T) {
	f := serve(t, testbed, beyondLoopback)
	cookies := f.expect(200, "<title>", "GET /?token="+f.operator, "").Cookies()
	if len(cookies) != 1 || cookies[0].Value != f.viewer || !cookies[0].HttpOnly || cookies[0].SameSite != http.SameSiteStrictMode {
		t.Fatalf("want one strict cookie with the viewer's token, and got %v", cookies)
	}
	cookie := "Cookie: " + cookies[0].Name + "="
	for _, line := range reads {
		for _, header := range []string{"Accept: */*", with("guess"), cookie + "guess", cookie} {
			f.expect(401, "needs a token", line, "", header)
		}
		for _, header := range []string{with(f.viewer), with(f.operator), cookie + f.viewer} {
			f.expect(200, "", line, "", header)
		}
	}
	f.expect(401, "needs a token", "GET /api/v1/stream", "")
	f.expect(401, "needs a token", "GET /?token=guess", "")
	f.expect(401, "operator's bearer token", "DELETE /api/v1/faults", "", cookie+f.viewer)
	f.expect(503, "no quorum", "GET /healthz", "")
}

func TestTLS(t *testing.T) {
	// The standard library's test server has a certificate for loopback, and a client that trusts it.
	lender, dir := httptest.NewTLSServer(nil), t.TempDir()
	defer lender.Close()
	pair := lender.TLS.Certificates[0]
	cert := harness.WriteFile(t, dir, "cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]})))
	key := harness.WriteFile(t, dir, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(pair.PrivateKey))})))
	f := serve(t, heater+"dashboard: {tls: {cert: '"+cert+"', key: '"+key+"'}}\n", beyondLoopback)
	f.client = lender.Client()
	response := f.expect(200, "<title>", "GET /?token="+f.viewer, "")
	if response.TLS == nil || response.TLS.Version < tls.VersionTLS12 || !response.Cookies()[0].Secure {
		t.Errorf("got %+v with the cookie %v", response.TLS, response.Cookies())
	}
	f.url = strings.Replace(f.url, "https:", "http:", 1)
	if code := f.send("GET /api/v1/status", "", with(f.viewer)).StatusCode; code != 400 {
		t.Errorf("plain HTTP got %d", code)
	}
}

func TestBadRequestsGetTheirCause(t *testing.T) {
	f := serve(t, testbed)
	const loop, faults = "POST /api/v1/loops/temperature", "POST /api/v1/faults"
	for _, c := range []struct {
		code              int
		line, body, cause string
	}{
		{404, "GET /api/v2/status", "", "no route"},
		{404, "GET /assets/..%2fserver.go", "", "no file"},
		{405, "PUT /api/v1/faults", "", "POST or DELETE"},
		{404, "GET /api/v1/history?loop=%3Cscript%3E", "", "choose from temperature"},
		{404, "GET /api/v1/stream?loop=x", "", "no loop"},
		{400, "GET /api/v1/history?form=-1h", "", "choose from loop, from"},
		{400, "GET /api/v1/history?from=-1h&from=-2h", "", "more than once"},
		{400, "GET /api/v1/history?from=%zz", "", "malformed"},
		{400, "GET /api/v1/history?points=0", "", "from 1 to 10000"},
		{400, "GET /api/v1/history.csv?from=yesterday", "", "such as -90m"},
		{400, "GET /api/v1/history?from=0001-01-01T00:00:00Z", "", "100 years"},
		{400, "GET /api/v1/events.csv?from=-1h&to=-2h", "", "before to"},
		{400, "GET /api/v1/events?limit=1e9", "", "whole number"},
		{404, "POST /api/v1/loops/oven", `{"setpoint": 1}`, "choose from temperature"},
		{400, loop, ``, "one JSON object"},
		{400, loop, `{"setpoint": 50} {}`, "more follows"},
		{400, loop, `{}`, "nothing to change"},
		{400, loop, `{"setpoint": null}`, "number or a string"},
		{400, loop, `{"setpoint": "NaN"}`, "not a finite number"},
		{400, loop, `{"setpoint": 71}`, "outside setpoint_range"},
		{400, loop, `{"gain": 1}`, "no key"},
		{413, loop, `{"mode": "` + strings.Repeat("a", maxBodySize) + `"}`, "larger than"},
		{400, faults, `{"kind": "", "target": "r1"}`, "choose from crash"},
		{400, faults, `{"kind": "lie"}`, "give a target"},
		{400, faults, `{"kind": "lie", "target": 3}`, "a list of names"},
		{400, faults, `{"kind": "lie", "target": ["r1", "r9"]}`, `there is no "r9"`},
		{400, faults, `{"kind": "lie", "target": "sensor:t1"}`, "strikes a process"},
		{400, faults, `{"kind": "dead", "target": "r1"}`, "strikes a sensor"},
		{400, faults, `{"kind": "lie", "target": "r1", "for": "2h"}`, "up to 1h"},
		{400, faults, `{"kind": "crash", "target": "r1", "for": "2s"}`, "strikes once"},
		{400, faults, `{"kind": "lie", "target": "r1", "until": 5}`, "unknown field"},
	} {
		f.expect(c.code, c.cause, c.line, c.body, with(f.operator))
	}
	if injected := f.monitor.Injected(); len(injected) > 0 {
		t.Errorf("a refused request injected %v", injected)
	}
}

func nextFrame(t *testing.T, stream *bufio.Reader) (f struct {
	Trouble string `json:"history_trouble"`
	Loop    struct{ Times []int64 }
}) {
	t.Helper()
	line, _ := must(stream.ReadString('\n')), must(stream.ReadString('\n'))
	if err := json.Unmarshal([]byte(strings.TrimPrefix(line, "data: ")), &f); err != nil {
		t.Fatal(err)
	}
	return f
}

func TestStreamsAreLimited(t *testing.T) {
	f := serve(t, heater)
	var last *http.Response
	for range maxStreams {
		last = f.send("GET /api/v1/stream", "")
		nextFrame(t, bufio.NewReader(last.Body))
	}
	f.expect(429, "32 streams are open", "GET /api/v1/stream", "")
	f.expect(200, "ballast_streams 32", "GET /metrics", "")
	_ = last.Body.Close()
	harness.Eventually(t, "the place is free", func() bool { return f.send("GET /api/v1/stream", "").StatusCode == 200 })
}

func TestADamagedHistoryDoesNotStopThePage(t *testing.T) {
	f := serve(t, heater, func(s *Server) { harness.WriteFile(t, s.config.DataDir, "history.db", "not a store") })
	stream := bufio.NewReader(f.send("GET /api/v1/stream", "").Body)
	harness.Eventually(t, "the page is told", func() bool {
		return strings.Contains(nextFrame(t, stream).Trouble, filepath.Join("data", "history.db")+" is damaged")
	})
	f.observe(f.update(time.Now().Add(-time.Second), 41.5))
	harness.Eventually(t, "the sample is streamed", func() bool { return len(nextFrame(t, stream).Loop.Times) == 1 })
	f.expect(200, ",41.5,", "GET /api/v1/history.csv?loop=temperature", "")
	f.expect(200, "ballast_history_failing 1", "GET /metrics", "")
}
