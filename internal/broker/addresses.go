package broker

import (
	"encoding/json"
	"fmt"
	"net"
	"net/url"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/disk"
)

// Addresses are where the embedded brokers listen, as host and port.
type Addresses struct {
	NATS string `json:"nats,omitempty"`
	MQTT string `json:"mqtt,omitempty"`
}

func addressFile(c *config.Config) string { return filepath.Join(c.DataDir, "brokers.json") }

func (a Addresses) record(c *config.Config) error {
	if last, err := recorded(c); err == nil && last == a {
		return nil
	}
	data, err := json.Marshal(a)
	if err != nil {
		return err
	}
	return disk.Write(addressFile(c), append(data, '\n'))
}

func recorded(c *config.Config) (a Addresses, err error) {
	data, err := disk.Read(addressFile(c), 4096)
	if err == nil {
		err = json.Unmarshal(data, &a)
	}
	return a, err
}

// FindNATS returns the address of the embedded NATS broker. Ask at each attempt
// to connect, since the broker may start late, or come back on another port.
func FindNATS(c *config.Config) (string, error) {
	a, _ := recorded(c)
	return found(c, "NATS", c.NATS.Listen, a.NATS)
}

// FindMQTT is the same for the embedded MQTT broker.
func FindMQTT(c *config.Config) (string, error) {
	a, _ := recorded(c)
	return found(c, "MQTT", c.MQTT.Listen, a.MQTT)
}

func found(c *config.Config, which, listen, address string) (string, error) {
	if host, text, _ := net.SplitHostPort(listen); listen != "" && text != "0" {
		port, _ := strconv.Atoi(text)
		return reachable(host, port), nil
	}
	if address == "" {
		return "", fmt.Errorf("the embedded %s broker has not been started; run `ballast up -c %s` or `ballast broker`", which, c.Path)
	}
	return address, nil
}

// ClaimURLs has the embedded brokers listen at those of the configured plain URLs
// that are this machine's and free, and reports whether there are any.
func ClaimURLs(c *config.Config) bool {
	claim := func(urls ...string) string {
		for _, text := range urls {
			if u, err := url.Parse(text); err == nil && slices.Contains([]string{"nats", "tcp", "mqtt"}, u.Scheme) && CanListen(u.Host) == nil {
				return u.Host
			}
		}
		return ""
	}
	c.NATS.Listen, c.MQTT.Listen = claim(c.NATS.URLs...), claim(c.MQTT.URLs...)
	return c.NATS.Listen != "" || c.MQTT.Listen != ""
}
