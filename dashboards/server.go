// Package dashboards serves the web page, its API and the metrics.
//
// It shows what t+1 replicas report, so one liar cannot paint it. It only listens
// to the group's telemetry: killing it, or a slow browser, never touches control.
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
	"time"

	"github.com/ballast-control/ballast/internal/keys"
	"github.com/ballast-control/ballast/internal/monitor"
)

// Server is a dashboard. It is for the ballast command; other programs use its routes.
type Server struct {
	monitor *monitor.Monitor
	// operator is nil where the operator's key is not at hand, and then nothing can be changed.
	operator *keys.File
	listener net.Listener
	tls      *tls.Config
}

// New returns a server on a listener. Call it before the monitor runs.
func New(m *monitor.Monitor, operator *keys.File, listener net.Listener) (*Server, error) {
	s := &Server{monitor: m, operator: operator, listener: listener}
	if files := m.Site.Config.Dashboard.TLS; files.Cert != "" {
		var err error
		if s.tls, err = files.Load(); err != nil {
			return nil, fmt.Errorf("dashboard.%w", err)
		}
		s.listener = tls.NewListener(listener, s.tls)
	}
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

// Serve answers requests until the context ends.
func (s *Server) Serve(ctx context.Context) error {
	server := &http.Server{
		Handler: s.guard(s.routes()), BaseContext: func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: 5 * time.Second, IdleTimeout: time.Minute, MaxHeaderBytes: 16 << 10,
		ErrorLog: log.New(debugWriter{s}, "", 0),
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// debugWriter keeps the errors of other people's connections out of the usual log.
type debugWriter struct{ server *Server }

func (d debugWriter) Write(line []byte) (int, error) {
	d.server.monitor.Site.Log.Debug().Bytes("http", line).Send()
	return len(line), nil
}

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", s.health)
	mux.HandleFunc("GET /api/v1/status", s.status)
	mux.HandleFunc("POST /api/v1/loops/{name}", s.operatorOnly(s.changeLoop))
	return mux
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
