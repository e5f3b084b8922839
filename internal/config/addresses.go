package config

import (
	"encoding/json"
	"fmt"
	"net"
	"path/filepath"
	"strconv"

	"github.com/ballast-control/ballast/internal/files"
)

// Addresses are where the embedded brokers listen, as host and port.
type Addresses struct {
	NATS string `json:"nats,omitempty"`
	MQTT string `json:"mqtt,omitempty"`
}

func (c *Config) addressFile() string { return filepath.Join(c.DataDir, "brokers.json") }

// RecordAddresses notes in the data folder where the embedded brokers listen, for the other roles.
func (c *Config) RecordAddresses(a Addresses) error {
	data, err := json.Marshal(a)
	if err != nil || c.RecordedAddresses() == a {
		return err
	}
	return files.Write(c.addressFile(), append(data, '\n'))
}

// RecordedAddresses returns the addresses last recorded, which are empty if there are none.
func (c *Config) RecordedAddresses() (a Addresses) {
	if data, err := files.Read(c.addressFile(), 4096); err == nil {
		_ = json.Unmarshal(data, &a) // a damaged file names no address, and the next broker replaces it
	}
	return a
}

// FindNATS returns the address of the embedded NATS broker. Ask at each attempt
// to connect, since the broker may start late, or come back on another port.
func (c *Config) FindNATS() (string, error) {
	return c.find("NATS", c.NATS.Listen, c.RecordedAddresses().NATS)
}

// FindMQTT is the same for the embedded MQTT broker.
func (c *Config) FindMQTT() (string, error) {
	return c.find("MQTT", c.MQTT.Listen, c.RecordedAddresses().MQTT)
}

func (c *Config) find(which, listen, address string) (string, error) {
	if host, text, _ := net.SplitHostPort(listen); listen != "" && text != "0" {
		port, _ := strconv.Atoi(text)
		return Reachable(host, port), nil
	}
	if address == "" {
		return "", fmt.Errorf("the embedded %s broker has not been started; run `ballast up -c %s` or `ballast broker`", which, c.Path)
	}
	return address, nil
}

// Reachable returns how a process on this machine gets to a listener.
func Reachable(host string, port int) string {
	if ip := net.ParseIP(host); ip != nil && ip.IsUnspecified() {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, strconv.Itoa(port))
}
