package config

import (
	"cmp"
	"fmt"
	"net"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"time"
)

// MQTT says where the sensors' and actuators' broker is.
type MQTT struct {
	// URLs are in order of preference, and empty for the embedded broker.
	URLs []string
	// Listen is where the embedded broker listens, if the file says.
	Listen             string
	Username, Password Secret
	TLS                TLS
	// Prefix starts the topics on which Ballast publishes about itself.
	Prefix string
}

// NATS says where the replicas' broker is.
type NATS struct {
	// URLs is empty for the embedded broker.
	URLs []string
	// Independent says that they are separate servers, which each carry every frame.
	Independent bool
	Listen      string
	TLS         TLS
}

// Embedded reports whether Ballast runs the broker itself.
func (m MQTT) Embedded() bool { return len(m.URLs) == 0 || m.Listen != "" }

// Embedded reports whether Ballast runs the broker itself.
func (n NATS) Embedded() bool { return len(n.URLs) == 0 || n.Listen != "" }

var (
	plainSchemes  = map[string]string{"tcp": "1883", "mqtt": "1883", "ws": "80"}
	secureSchemes = map[string]string{"ssl": "8883", "tls": "8883", "mqtts": "8883", "wss": "443"}
	natsSchemes   = map[string]string{"nats": "4222", "tls": "4222"}
)

var plainTopic = regexp.MustCompile(`^[^\s\pC+#$/]+(/[^\s\pC+#/]+)*$`)

// Secure reports whether an MQTT URL's scheme calls for TLS.
func Secure(scheme string) bool { return secureSchemes[scheme] != "" }

func (c *Config) readMQTT(v value) MQTT {
	m := v.mapping("url", "urls", "listen", "username", "password", "tls", "prefix")
	mqtt := MQTT{
		Listen:   m.get("listen").address(""),
		Username: c.readSecret(m.get("username")),
		Password: c.readSecret(m.get("password")),
	}
	if mqtt.Prefix = m.get("prefix").text("ballast"); !plainTopic.MatchString(mqtt.Prefix) {
		m.get("prefix").mismatch("a topic without spaces or wildcards, such as site/ballast")
	}
	items, secure := m.get("urls").nonEmptyList(`["tcp://127.0.0.1:1883"]`), false
	if m.has("url") {
		m.forbid("url already names the broker", "urls")
		items = []value{m.get("url")}
	}
	for _, item := range items {
		if u := item.url("tcp://127.0.0.1:1883, or with ssl, ws or wss for tcp", plainSchemes, secureSchemes); u != nil {
			if mqtt.URLs, secure = append(mqtt.URLs, u.String()), secure || Secure(u.Scheme); u.User != nil {
				item.fail("a URL ends up in logs; move the user and password to the username and password keys")
			}
		}
	}
	if m.has("password") {
		m.need("username", "ballast")
	}
	if m.has("tls") && !secure {
		m.get("tls").fail("it has no effect on a plain connection; write a url that starts with ssl:// or wss://")
	}
	mqtt.TLS = c.readClientTLS(m.get("tls"))
	return mqtt
}

func (c *Config) readClientTLS(v value) TLS {
	files := v.mapping("ca", "cert", "key", "server_name")
	t := TLS{CA: c.resolve(files.get("ca").text("")), ServerName: files.get("server_name").text("")}
	t.Cert, t.Key = c.readKeyPair(files)
	return t
}

func (c *Config) readKeyPair(files mapping) (cert, key string) {
	if !files.has("cert") && !files.has("key") {
		return "", ""
	}
	return c.resolve(files.need("cert", "cert.pem").text("")), c.resolve(files.need("key", "key.pem").text(""))
}

func (c *Config) readNATS(v value) NATS {
	m := v.mapping("urls", "independent", "listen", "tls")
	nats := NATS{Listen: m.get("listen").address(""), Independent: m.get("independent").flag(false), TLS: c.readClientTLS(m.get("tls"))}
	for _, item := range m.get("urls").nonEmptyList(`["nats://127.0.0.1:4222"]`) {
		if u := item.url("nats://127.0.0.1:4222", natsSchemes); u != nil && slices.Contains(nats.URLs, u.String()) {
			item.fail("this server is listed twice; keep one")
		} else if u != nil {
			nats.URLs = append(nats.URLs, u.String())
		}
	}
	if nats.Independent && len(nats.URLs) < 2 {
		m.get("independent").fail("it takes at least two servers; list them under urls")
	}
	if nats.Embedded() {
		m.forbid("the embedded broker has no TLS, though `ballast broker --nats-config` runs one that has", "tls")
	}
	return nats
}

// Dashboard says where and how the page is served.
type Dashboard struct {
	Listen string
	// Hosts are further names under which browsers reach it.
	Hosts []string
	TLS   TLS
	// Retention is how long history is kept, and DetailRetention how long every
	// sample of it. With no Retention, none is written.
	Retention, DetailRetention time.Duration
}

func (c *Config) readDashboard(v value) Dashboard {
	m := v.mapping("listen", "hosts", "tls", "retention", "detail_retention")
	d := Dashboard{Listen: m.get("listen").address("127.0.0.1:0")}
	for _, host := range m.get("hosts").list("[control.example.net]") {
		d.Hosts = append(d.Hosts, host.text(""))
	}
	d.TLS.Cert, d.TLS.Key = c.readKeyPair(m.get("tls").mapping("cert", "key"))
	d.Retention = m.get("retention").duration(7 * 24 * time.Hour)
	d.DetailRetention = m.get("detail_retention").duration(min(6*time.Hour, d.Retention))
	if d.DetailRetention > d.Retention {
		m.get("detail_retention").fail("this is longer than the retention, %v; lower it, or raise that", d.Retention)
	}
	return d
}

// AccountsFile is the file of the group's NATS accounts, among its keys.
const AccountsFile = "nats-accounts.conf"

// AccountsPath returns where that is.
func (c *Config) AccountsPath() string { return filepath.Join(c.DataDir, "keys", AccountsFile) }

// url reads a URL with one of the schemes, and adds that scheme's port if it has none.
func (v value) url(example string, schemes ...map[string]string) *url.URL {
	text, ok := v.scalar("a URL such as " + example)
	if !ok {
		return nil
	}
	u, err := url.Parse(text)
	if err == nil && u.Hostname() != "" {
		if at := slices.IndexFunc(schemes, func(ports map[string]string) bool { return ports[u.Scheme] != "" }); at >= 0 {
			if u.Port() == "" {
				u.Host = net.JoinHostPort(u.Hostname(), schemes[at][u.Scheme])
			}
			if port, err := strconv.ParseUint(u.Port(), 10, 16); err == nil && port > 0 {
				return u
			}
		}
	}
	v.fail("this is not a broker's URL; write one such as %s", example)
	return nil
}

func (v value) address(fallback string) string {
	return parsed(v, `a host and a port, such as "127.0.0.1:8080"`, fallback, ListenAddress)
}

// ListenAddress checks HOST:PORT. A missing host means loopback, so that
// listening to the network always has to be asked for.
func ListenAddress(text string) (string, error) {
	host, port, err := net.SplitHostPort(text)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return "", fmt.Errorf("%q is not an address; write a host and a port, such as 127.0.0.1:8080", text)
	}
	return net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port), nil
}
