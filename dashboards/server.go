// Package dashboards serves the web page, its API and the metrics.
//
// It shows what t+1 replicas report, so a faulty one cannot falsify it. It is outside
// the control path: killing it, or a slow browser, never touches control.
package dashboards

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/keys"
	"github.com/ballast-control/ballast/internal/ops/client"
	"github.com/ballast-control/ballast/internal/ops/history"
)

// Server is a dashboard. It is for the ballast command; other programs use its routes.
type Server struct {
	monitor *client.Monitor
	// operator is nil where the operator's key is not at hand, and then nothing can be changed.
	operator *keys.File
	listener net.Listener
	tls      *tls.Config
	config   *config.Config

	sources       []history.Source
	history       *history.Store
	loggedTrouble string
	memory        memory
	metrics       *metrics
	// streams holds a token for each open stream.
	streams chan struct{}

	clearing sync.Mutex
	// cleared is the last request to end all faults.
	cleared fault.Fault
}

// New returns a server on a listener. Call it before the monitor runs.
func New(m *client.Monitor, operator *keys.File, listener net.Listener) (*Server, error) {
	c := m.Site.Config
	s := &Server{
		monitor: m, operator: operator, listener: listener, config: c, sources: history.Sources(c), streams: make(chan struct{}, maxStreams),
		memory: memory{suspicions: map[[2]string]suspicion{}, cuts: map[string]cut{}},
	}
	if files := c.Dashboard.TLS; files.Cert != "" {
		var err error
		if s.tls, err = files.Load(); err != nil {
			return nil, fmt.Errorf("dashboard.%w", err)
		}
		s.listener = tls.NewListener(listener, s.tls)
	}
	s.history = history.New(s.sources, history.Options{
		Path: filepath.Join(c.DataDir, "history.db"), Retention: c.Dashboard.Retention, Detail: c.Dashboard.DetailRetention,
	})
	s.metrics = newMetrics(s)
	m.Watch(s.observe)
	return s, nil
}

// URL returns the address of the page, as this machine reaches it.
func (s *Server) URL() string {
	address := *s.listener.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	if s.tls != nil {
		return "https://" + address.String() + "/"
	}
	return "http://" + address.String() + "/"
}

// Serve answers requests, keeps the history and publishes over MQTT until the context ends.
func (s *Server) Serve(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	var helpers sync.WaitGroup
	defer helpers.Wait()
	defer cancel()
	tried := make(chan struct{})
	helpers.Go(func() { s.keepHistory(ctx, tried) })
	helpers.Go(func() { s.publish(ctx) })
	// The first request should find the history, but a large file takes long to check.
	select {
	case <-tried:
	case <-time.After(2 * time.Second):
	}
	server := &http.Server{
		Handler: s.guard(s.routes()), BaseContext: func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: clientTimeout, IdleTimeout: time.Minute, MaxHeaderBytes: 16 << 10,
		ErrorLog: log.New(debugWriter{s}, "", 0), ConnContext: limitBuffer,
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// limitBuffer keeps the kernel from holding minutes of frames for a stalled client.
func limitBuffer(ctx context.Context, conn net.Conn) context.Context {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	if tcp, ok := conn.(*net.TCPConn); ok {
		_ = tcp.SetWriteBuffer(128 << 10) // without it, such a client is only dropped later
	}
	return ctx
}

// debugWriter keeps the errors of other people's connections out of the usual log.
type debugWriter struct{ server *Server }

func (d debugWriter) Write(line []byte) (int, error) {
	d.server.monitor.Site.Log.Debug().Bytes("http", line).Send()
	return len(line), nil
}

func (s *Server) routes() http.Handler {
	mux, methods := http.NewServeMux(), map[string][]string{}
	route := func(method, path string, handler http.HandlerFunc) {
		mux.HandleFunc(method+" "+path, handler)
		methods[path] = append(methods[path], method)
	}
	route("GET", "/{$}", page)
	route("GET", "/assets/{file}", asset)
	route("GET", "/healthz", s.health)
	route("GET", "/metrics", s.metrics.handler.ServeHTTP)
	route("GET", "/api/v1/status", s.status)
	route("GET", "/api/v1/stream", s.stream)
	route("GET", "/api/v1/history", s.table)
	route("GET", "/api/v1/history.csv", s.tableCSV)
	route("GET", "/api/v1/events", s.events)
	route("GET", "/api/v1/events.csv", s.eventsCSV)
	route("POST", "/api/v1/loops/{name}", s.operatorOnly(s.changeLoop))
	route("POST", "/api/v1/trips/{name}/reset", s.operatorOnly(s.reset))
	route("POST", "/api/v1/trips/{name}/bypass", s.operatorOnly(s.bypass))
	route("POST", "/api/v1/alarms/ack", s.operatorOnly(s.acknowledge))
	route("POST", "/api/v1/alarms/shelve", s.operatorOnly(s.shelve))
	route("POST", "/api/v1/faults", s.injectionOnly(s.inject))
	route("DELETE", "/api/v1/faults", s.injectionOnly(s.clearFaults))
	for path, allowed := range methods {
		mux.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Allow", strings.Join(allowed, ", "))
			refuse(w, http.StatusMethodNotAllowed, "this route takes %s, not %s", strings.Join(allowed, " or "), r.Method)
		})
	}
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		refuse(w, http.StatusNotFound, "there is no route %q", r.URL.Path)
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// A client that never reads is let go. Long answers extend this as they write.
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(time.Minute + 3*s.monitor.Patience()))
		mux.ServeHTTP(w, r)
	})
}

func reply(w http.ResponseWriter, code int, content any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(content) // the client has gone
}

func refuse(w http.ResponseWriter, code int, format string, args ...any) {
	reply(w, code, map[string]string{"error": fmt.Sprintf(format, args...)})
}

func (s *Server) status(w http.ResponseWriter, _ *http.Request) {
	update, _ := s.monitor.Latest()
	reply(w, http.StatusOK, update.Status)
}

// health is 200 while the group has a quorum and a voter.
func (s *Server) health(w http.ResponseWriter, _ *http.Request) {
	if update, _ := s.monitor.Latest(); !update.Status.Quorum || len(update.Status.Voters) == 0 {
		refuse(w, http.StatusServiceUnavailable, "the group has no quorum or no voter")
		return
	}
	reply(w, http.StatusOK, map[string]string{"status": "ok"})
}
