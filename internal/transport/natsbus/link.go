package natsbus

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/config"
)

const (
	retryEvery = 200 * time.Millisecond
	// ioTimeout bounds a dial and a blocked write.
	ioTimeout = time.Second
	// A silent link is given up after three pings.
	pingEvery  = 500 * time.Millisecond
	outboxSize = 32
	// A subject that the server has refused is tried again this often, since each try is a line in its log.
	askAgainEvery = 10 * time.Second
)

// link is the connection to one server or cluster.
type link struct {
	conn *nats.Conn
	// name has no password in it.
	name string
	log  zerolog.Logger
	// outbox is set where there are several links, so that one that blocks holds up no other.
	outbox chan outgoing
	// sending keeps the parts of a frame together.
	sending sync.Mutex

	// accounts says that the server wants a login.
	accounts atomic.Bool

	mu sync.Mutex
	// up follows the library's callbacks. Asking the library would wait for as long as
	// it is dialling, which on a frozen server is most of the time.
	up      bool
	trouble error
	// denied holds when the server last refused each subject. It is nil until the first refusal.
	denied map[string]time.Time
	// refusals counts the logins that were refused since the last connection.
	refusals int
}

type outgoing struct {
	subject string
	data    []byte
}

func dial(o Options, urls string) (*link, error) {
	l := &link{name: withoutLogins(urls), log: o.Log}
	if l.name != "" {
		l.log = o.Log.With().Str("server", l.name).Logger()
	}
	options := []nats.Option{
		nats.Name("ballast " + o.Self), nats.NoEcho(), nats.RetryOnFailedConnect(true), nats.IgnoreAuthErrorAbort(),
		nats.MaxReconnects(-1), nats.ReconnectWait(retryEvery), nats.ReconnectJitter(retryEvery/4, retryEvery/4),
		nats.ReconnectBufSize(-1), // 0 would leave the buffer on, and it replays stale frames
		nats.Timeout(ioTimeout), nats.FlusherTimeout(ioTimeout), nats.PingInterval(pingEvery), nats.MaxPingsOutstanding(2),
		nats.WriteBufferSize(1), // write at once, rather than through another goroutine
		nats.NoCallbacksAfterClientClose(),
		nats.ConnectHandler(l.connected), nats.ReconnectHandler(l.connected),
		nats.DisconnectErrHandler(l.disconnected),
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) {
			l.report(err, "cannot reach the NATS server; retrying (`ballast broker` runs one, and without nats.urls `up` embeds one)")
		}),
		// A refused publish and a slow consumer show up only here.
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if !l.deny(err) {
				l.report(err, "NATS dropped frames")
			}
		}),
	}
	if o.Logins != nil {
		options = append(options, nats.UserInfoHandler(func() (string, string) { return l.login(o.Logins()) }))
	}
	if files := o.Config.NATS.TLS; files != (config.TLS{}) {
		secure, err := files.Load()
		if err != nil {
			return nil, fmt.Errorf("nats.%w", err)
		}
		options = append(options, nats.Secure(secure))
	}
	if urls == "" {
		urls, options = "nats://embedded", append(options, nats.SkipHostLookup(), nats.SetCustomDialer(embedded{o.Config}))
	}
	var err error
	if l.conn, err = nats.Connect(urls, options...); err == nil && l.conn.IsConnected() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.up = l.up || l.trouble == nil // the callback may still be on its way
	}
	return l, err
}

func withoutLogins(urls string) string {
	var hosts []string
	for text := range strings.SplitSeq(urls, ",") {
		if u, err := url.Parse(text); err == nil {
			hosts = append(hosts, u.Host)
		}
	}
	return strings.Join(hosts, ",")
}

// embedded dials wherever the embedded broker is now.
type embedded struct{ config *config.Config }

func (e embedded) Dial(network, _ string) (net.Conn, error) {
	address, err := e.config.FindNATS()
	if err != nil {
		return nil, err
	}
	return net.DialTimeout(network, address, ioTimeout)
}

// login goes through the logins in turn while they are refused, since a server
// may have the accounts from before or after a rotation.
func (l *link) login(logins []Login) (user, password string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	login := logins[l.refusals%len(logins)]
	return login.User, login.Password
}

func (l *link) connected(conn *nats.Conn) {
	l.accounts.Store(conn.AuthRequired())
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.trouble != nil {
		l.log.Info().Msg("connected to the NATS server")
	}
	l.up, l.trouble, l.refusals = true, nil, 0
}

func (l *link) disconnected(_ *nats.Conn, err error) {
	l.report(err, "lost the NATS server; retrying")
	l.mu.Lock()
	defer l.mu.Unlock()
	l.up = false
	clear(l.denied) // the next server may have other accounts
}

var deniedSubject = regexp.MustCompile(`(?:Publish|Subscription) to "(\S+)"`)

// deny notes the subject if an error is the server's refusal of one, and reports whether it is.
func (l *link) deny(err error) bool {
	match := deniedSubject.FindStringSubmatch(err.Error())
	if !errors.Is(err, nats.ErrPermissionViolation) || match == nil {
		return false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.denied == nil {
		l.denied = map[string]time.Time{}
		l.log.Warn().Err(err).Msg("the NATS server's accounts lack a permission, as those of an earlier release do; " +
			"run `ballast keygen`, give the server the new keys/nats-accounts.conf, and reload it")
	}
	l.denied[match[1]] = time.Now()
	return true
}

// denial reports whether a subject was refused lately, or so long ago that it is due
// for another try. It says the latter once.
func (l *link) denial(subject string) (standing, due bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	at, denied := l.denied[subject]
	if due = denied && time.Since(at) > askAgainEvery; due {
		delete(l.denied, subject)
	}
	return denied && !due, due
}

// report logs trouble once, not at every retry.
func (l *link) report(err error, what string) {
	if err == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if errors.Is(err, nats.ErrAuthorization) {
		l.refusals, what = l.refusals+1, "the NATS server refuses this login; give it keys/nats-accounts.conf, and reload it"
	}
	// What comes before the last colon holds port numbers, which differ each time.
	gist := func(err error) string { return err.Error()[strings.LastIndex(err.Error(), ":")+1:] }
	if l.trouble == nil || gist(l.trouble) != gist(err) {
		l.log.Warn().Err(err).Msg(what)
	}
	l.trouble = err
}

func (l *link) err() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.up {
		return nil
	}
	return cmp.Or(l.trouble, errors.New("no connection to the NATS server"))
}

func (l *link) publish(o outgoing) {
	if l.outbox == nil {
		l.send(o)
		return
	}
	select {
	case l.outbox <- o:
	default:
	}
}

func (l *link) drain(closed <-chan struct{}) {
	for {
		select {
		case <-closed:
			return
		case o := <-l.outbox:
			l.send(o)
		}
	}
}

// send drops what cannot go now. The link's own handlers say why.
func (l *link) send(o outgoing) {
	if denied, _ := l.denial(o.subject); denied {
		return
	}
	if err := l.conn.Publish(o.subject, o.data); !errors.Is(err, nats.ErrMaxPayload) {
		return
	}
	l.sending.Lock()
	defer l.sending.Unlock()
	for part := range split(o.data, int(l.conn.MaxPayload())) {
		if l.conn.Publish(o.subject, part) != nil {
			return
		}
	}
}
