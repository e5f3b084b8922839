package config

import "fmt"

// Dashboard says where and how the page is served.
type Dashboard struct {
	Listen string
	// Hosts are further names under which browsers reach it.
	Hosts []string
	TLS   TLS
}

func (c *Config) readDashboard(v value) Dashboard {
	m := v.mapping("listen", "hosts", "tls")
	d := Dashboard{Listen: m.get("listen").address("127.0.0.1:0")}
	for _, host := range m.get("hosts").list("[control.example.net]") {
		d.Hosts = append(d.Hosts, host.text(""))
	}
	d.TLS.Cert, d.TLS.Key = c.readKeyPair(m.get("tls").mapping("cert", "key"))
	return d
}

// Check reads the files that the dashboard will need.
func (d Dashboard) Check() error {
	if _, err := d.TLS.Load(); err != nil {
		return fmt.Errorf("dashboard.%w", err)
	}
	return nil
}
