package config

import (
	"fmt"
	"time"
)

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

// Check reads the files that the dashboard will need.
func (d Dashboard) Check() error {
	if _, err := d.TLS.Load(); err != nil {
		return fmt.Errorf("dashboard.%w", err)
	}
	return nil
}
