package dashboards

import (
	"crypto/subtle"
	"net"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
)

// guard refuses what a page from elsewhere could make a browser send and, beyond
// loopback, whoever has no token.
func (s *Server) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")
		switch {
		case !s.isOwnHost(r):
			refuse(w, http.StatusForbidden, "the Host %q is not this dashboard's; if it should be, add it to dashboard.hosts", r.Host)
		case isCrossOrigin(r):
			refuse(w, http.StatusForbidden, "requests from another origin are refused")
		case r.URL.Path != "/healthz" && !s.mayRead(w, r):
			header.Set("WWW-Authenticate", "Bearer")
			refuse(w, http.StatusUnauthorized, "reading over the network needs a token: send it as a bearer token, or open /?token=…")
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func (s *Server) onLoopback() bool { return s.listener.Addr().(*net.TCPAddr).IP.IsLoopback() }

// isOwnHost stops DNS rebinding, in which a foreign name is pointed at this address.
func (s *Server) isOwnHost(r *http.Request) bool {
	host, settings := (&url.URL{Host: r.Host}).Hostname(), s.config.Dashboard
	listenHost, _, _ := net.SplitHostPort(settings.Listen)
	names := append([]string{"localhost", listenHost}, settings.Hosts...)
	if machine, err := os.Hostname(); err == nil && !s.onLoopback() {
		names = append(names, machine, machine+".local")
	}
	local, _ := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	if ip := net.ParseIP(host); ip.IsLoopback() || (local != nil && ip.Equal(local.IP)) {
		return true
	}
	return slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, host) })
}

// isCrossOrigin lets a link from elsewhere open the page, and nothing more.
func isCrossOrigin(r *http.Request) bool {
	if origin := r.Header.Get("Origin"); origin != "" {
		u, err := url.Parse(origin)
		return err != nil || !strings.EqualFold(u.Host, r.Host)
	}
	site := r.Header.Get("Sec-Fetch-Site")
	return (site == "cross-site" || site == "same-site") && (r.URL.Path != "/" || r.Header.Get("Sec-Fetch-Mode") != "navigate")
}

func bearer(r *http.Request) string {
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(token)
	}
	return ""
}

func matches(given, wanted string) bool {
	return wanted != "" && subtle.ConstantTimeCompare([]byte(given), []byte(wanted)) == 1
}

func (s *Server) isOperator(token string) bool {
	return s.operator != nil && matches(token, s.operator.Token)
}

// mayRead takes the viewer's or the operator's token. One in the page's address
// earns a cookie for the page's own requests, which is never good for a write.
func (s *Server) mayRead(w http.ResponseWriter, r *http.Request) bool {
	viewer, name := s.monitor.Site.Keys.Token, "ballast-"+s.monitor.Site.Keys.Group
	valid := func(token string) bool { return matches(token, viewer) || s.isOperator(token) }
	if s.onLoopback() || valid(bearer(r)) {
		return true
	}
	if r.URL.Path == "/" && valid(r.URL.Query().Get("token")) {
		http.SetCookie(w, &http.Cookie{Name: name, Value: viewer, Path: "/", HttpOnly: true, Secure: s.tls != nil, SameSite: http.SameSiteStrictMode})
		return true
	}
	cookie, err := r.Cookie(name)
	return err == nil && matches(cookie.Value, viewer)
}

// operatorOnly admits a write with the operator's bearer token, also on loopback.
func (s *Server) operatorOnly(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		switch {
		case s.operator == nil:
			refuse(w, http.StatusForbidden, "this dashboard is read-only, as it does not have operator.json among its keys")
		case !s.isOperator(bearer(r)):
			w.Header().Set("WWW-Authenticate", "Bearer")
			refuse(w, http.StatusUnauthorized, "a change needs the operator's bearer token, which is in keys/operator.token in the data directory")
		default:
			next(w, r)
		}
	}
}
