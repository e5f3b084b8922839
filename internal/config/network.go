package config

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/ballast-control/ballast/internal/textfile"
)

// MQTT says where the sensors' and actuators' broker is.
type MQTT struct {
	// URL is empty for the embedded broker.
	URL string
	// Listen is where the embedded broker listens, if the file says.
	Listen             string
	Username, Password Secret
	TLS                TLS
}

// NATS says where the replicas' broker is.
type NATS struct {
	// URLs is empty for the embedded broker.
	URLs   []string
	Listen string
}

// Dashboard says where the status is served.
type Dashboard struct {
	Listen string
}

// Embedded reports whether Ballast runs the broker itself.
func (m MQTT) Embedded() bool { return m.URL == "" || m.Listen != "" }

// Embedded reports whether Ballast runs the broker itself.
func (n NATS) Embedded() bool { return len(n.URLs) == 0 || n.Listen != "" }

var (
	plainSchemes  = map[string]string{"tcp": "1883", "mqtt": "1883", "ws": "80"}
	secureSchemes = map[string]string{"ssl": "8883", "tls": "8883", "mqtts": "8883", "wss": "443"}
	natsSchemes   = map[string]string{"nats": "4222", "tls": "4222"}
)

// Secure reports whether an MQTT URL's scheme calls for TLS.
func Secure(scheme string) bool { return secureSchemes[scheme] != "" }

func (c *Config) readMQTT(v value) MQTT {
	m := v.mapping("url", "listen", "username", "password", "tls")
	mqtt := MQTT{
		Listen:   m.get("listen").address(""),
		Username: c.readSecret(m.get("username")),
		Password: c.readSecret(m.get("password")),
	}
	scheme := ""
	if u := m.get("url").url("tcp://127.0.0.1:1883, or with ssl, ws or wss for tcp", plainSchemes, secureSchemes); u != nil {
		if mqtt.URL, scheme = u.String(), u.Scheme; u.User != nil {
			m.get("url").fail("a URL ends up in logs; move the user and password to the username and password keys")
		}
	}
	if m.has("password") {
		m.need("username", "ballast")
	}
	if m.has("tls") && !Secure(scheme) {
		m.get("tls").fail("it has no effect on a plain connection; write a url that starts with ssl:// or wss://")
	}
	files := m.get("tls").mapping("ca", "cert", "key", "server_name")
	mqtt.TLS = TLS{
		CA: c.resolve(files.get("ca").text("")), ServerName: files.get("server_name").text(""),
	}
	mqtt.TLS.Cert, mqtt.TLS.Key = c.readKeyPair(files)
	return mqtt
}

func (c *Config) readKeyPair(files mapping) (cert, key string) {
	if !files.has("cert") && !files.has("key") {
		return "", ""
	}
	return c.resolve(files.need("cert", "cert.pem").text("")), c.resolve(files.need("key", "key.pem").text(""))
}

func readNATS(v value) NATS {
	m := v.mapping("urls", "listen")
	nats := NATS{Listen: m.get("listen").address("")}
	for _, item := range m.get("urls").nonEmptyList(`["nats://127.0.0.1:4222"]`) {
		if u := item.url("nats://127.0.0.1:4222", natsSchemes); u != nil {
			nats.URLs = append(nats.URLs, u.String())
		}
	}
	return nats
}

func (c *Config) readDashboard(v value) Dashboard {
	m := v.mapping("listen")
	return Dashboard{Listen: m.get("listen").address("127.0.0.1:0")}
}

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
	const wanted = `a host and a port, such as "127.0.0.1:8080"`
	text, ok := v.scalar(wanted)
	if !ok {
		return fallback
	}
	address, err := ListenAddress(text)
	if err != nil {
		v.mismatch(wanted)
	}
	return address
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
	if host == "" {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, port), nil
}

// Secret is text that may be kept outside the configuration. It is fetched only
// by the roles that need it, and at each connection, so it can be changed.
type Secret struct {
	text, env, file string
	place           string
}

func (c *Config) readSecret(v value) Secret {
	s := Secret{place: fmt.Sprintf("%s:%d: %s", v.doc.name, v.line, v.path)}
	if !v.is(yaml.MappingNode) {
		if s.text = v.text(""); strings.HasPrefix(s.text, "${") && strings.HasSuffix(s.text, "}") {
			s.text, s.env = "", s.text[2:len(s.text)-1]
		}
		return s
	}
	m := v.mapping("env", "file")
	if s.env, s.file = m.get("env").text(""), c.resolve(m.get("file").text("")); (s.env == "") == (s.file == "") {
		v.fail("write either {env: VARIABLE} or {file: PATH}")
	}
	return s
}

// Reveal returns the text.
func (s Secret) Reveal() (string, error) {
	switch {
	case s.env != "":
		text := os.Getenv(s.env)
		if text == "" {
			return "", fmt.Errorf("%s: the environment variable %s is not set; export it first", s.place, s.env)
		}
		return text, nil
	case s.file != "":
		text, err := textfile.Read(s.file, 64<<10)
		if err != nil {
			return "", fmt.Errorf("%s: %w", s.place, err)
		}
		if text.Guessed {
			return "", fmt.Errorf("%s: %s is in a legacy code page; save it as UTF-8", s.place, s.file)
		}
		return strings.TrimRight(text.Content, "\n"), nil
	default:
		return s.text, nil
	}
}

// TLS names the PEM files of a TLS connection.
type TLS struct {
	CA, Cert, Key string
	ServerName    string
}

// Load reads the files. Without a CA, the system's are trusted.
func (t TLS) Load() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: t.ServerName}
	if t.CA != "" {
		pem, err := textfile.Read(t.CA, 1<<20)
		if err != nil {
			return nil, fmt.Errorf("tls.ca: %w", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM([]byte(pem.Content)) {
			return nil, fmt.Errorf("tls.ca: %s holds no certificate; it must be PEM, starting with -----BEGIN CERTIFICATE-----", t.CA)
		}
	}
	if t.Cert != "" {
		pair, err := tls.LoadX509KeyPair(t.Cert, t.Key)
		if err != nil {
			return nil, fmt.Errorf("tls.cert %s and tls.key %s must be a matching pair of PEM files: %w", t.Cert, t.Key, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// Check fetches the secrets and files that a connection will need.
func (m MQTT) Check() error {
	for _, secret := range []Secret{m.Username, m.Password} {
		if _, err := secret.Reveal(); err != nil {
			return err
		}
	}
	if _, err := m.TLS.Load(); err != nil {
		return fmt.Errorf("mqtt.%w", err)
	}
	return nil
}
