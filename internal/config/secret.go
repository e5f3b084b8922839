package config

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/ballast-control/ballast/internal/files"
)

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
		text, err := files.ReadText(s.file, 64<<10)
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
		pem, err := files.ReadText(t.CA, 1<<20)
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
	return m.TLS.check("mqtt")
}

// Check reads the files that a connection will need.
func (n NATS) Check() error { return n.TLS.check("nats") }

// Check reads the files that the dashboard will need.
func (d Dashboard) Check() error { return d.TLS.check("dashboard") }

func (t TLS) check(section string) error {
	if _, err := t.Load(); err != nil {
		return fmt.Errorf("%s.%w", section, err)
	}
	return nil
}
