// Package config reads configuration and scenario files.
//
// It promises that whatever it accepts can run, and that each error names the
// line, the cause and the fix. No key is ignored.
package config

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/files"
)

// formatVersion is the version of configuration and scenario files.
const formatVersion = 1

// The principals that are not replicas. No replica may take their ids.
const (
	VoterID    = "voter"
	MonitorID  = "monitor"
	OperatorID = "operator"
	MasterID   = "master"
)

const (
	defaultPeriod  = 100 * time.Millisecond
	shortestPeriod = time.Millisecond
	longestPeriod  = time.Hour
)

// Laws are a program's own control laws, by the name that a loop gives them.
type Laws map[string]controller.Law

// Config is a checked configuration.
type Config struct {
	// Path is the file, made absolute.
	Path    string
	Text    files.Text
	DataDir string
	// Group lacks the epoch and the operator's key, which come with the keys.
	Group controller.Config
	// Loops holds each loop's topics, formats and labels, which the controller does not need.
	Loops []Loop
	// Inputs and Interlocks do the same for those. The read-backs come last among the inputs.
	Inputs     []Input
	Interlocks []Interlock
	MQTT       MQTT
	NATS       NATS
	Dashboard  Dashboard
	Voters     int
	// Plant is set if a simulated plant closes the loops.
	Plant *Plant
	// AllowInjection lets the operator make processes and simulated sensors fail.
	AllowInjection   bool
	CheckpointMaxAge time.Duration
	// Warnings are about what is legal, but weaker than its author may think.
	Warnings []string
}

// Load reads and checks a configuration file.
func Load(path string, laws Laws) (*Config, error) {
	text, err := files.ReadText(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	return Parse(path, text, laws)
}

// Parse checks the text of the configuration file at path.
func Parse(path string, text files.Text, laws Laws) (*Config, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	c := &Config{Path: absolute, Text: text}
	if c.Warnings, err = readFile(path, text, laws, c.read); err != nil {
		return nil, err
	}
	return c, nil
}

// readFile passes the top value of a configuration or scenario to read. It checks
// the version first, since another version may have other keys.
func readFile(name string, text files.Text, laws Laws, read func(root value, laws Laws)) (warnings []string, err error) {
	doc, root := parse(name, text)
	version := root.mapping().get("version")
	if number := version.integer(formatVersion, 1, 1<<30); number != formatVersion {
		version.fail("this build reads version %d, not %d; upgrade Ballast, or correct the number", formatVersion, number)
	}
	if len(doc.problems) == 0 {
		read(root, laws)
	}
	return doc.warnings, doc.err()
}

func (c *Config) read(root value, laws Laws) {
	top := root.mapping(slices.Concat([]string{"version", "period"}, groupKeys,
		[]string{"data_dir", "mqtt", "nats", "dashboard", "voters", "checkpoint", "plant", "allow_injection", "loops", "inputs", "interlocks"})...)
	c.readPeriod(top.get("period"))
	replicas := top.need("replicas", "[{id: r1}, {id: r2}, {id: r3}, {id: r4}]")
	c.readReplicas(replicas)
	c.readGroup(top, replicas)
	c.DataDir = c.resolve(top.get("data_dir").text("data"))
	c.MQTT = c.readMQTT(top.get("mqtt"))
	c.NATS = c.readNATS(top.get("nats"))
	c.Dashboard = c.readDashboard(top.get("dashboard"))
	c.Voters = int(top.get("voters").integer(1, 1, 2))
	c.CheckpointMaxAge = top.get("checkpoint").mapping("max_age").get("max_age").duration(24 * time.Hour)
	c.Group.CheckpointEvery = min(max(c.CheckpointMaxAge/4, 1), 5*time.Minute)
	c.AllowInjection = top.get("allow_injection").flag(false)
	c.readPlantAndLoops(top, laws)
}

// resolve makes a path relative to the configuration file.
func (c *Config) resolve(path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(c.Path), path)
}

func (c *Config) readPeriod(v value) {
	c.Group.Period = v.duration(defaultPeriod)
	if c.Group.Period < shortestPeriod || c.Group.Period > longestPeriod {
		v.mismatch("a period from 1ms to 1h")
		c.Group.Period = defaultPeriod
	}
}

func (c *Config) readReplicas(v value) {
	seen := names{}
	claim := func(id value) string {
		name := seen.claim(id, "process")
		if slices.Contains([]string{VoterID, MonitorID, OperatorID, MasterID, "all"}, strings.ToLower(name)) {
			id.fail("the id %q is reserved; choose another", name)
		}
		return name
	}
	for _, item := range v.nonEmptyList("[{id: r1}, {id: r2}, {id: r3}, {id: r4}]") {
		replica := item.mapping("id", "spares")
		slot := []string{claim(replica.need("id", "r1"))}
		for _, spare := range replica.get("spares").list("[r1-s1]") {
			slot = append(slot, claim(spare))
		}
		c.Group.Slots = append(c.Group.Slots, slot)
	}
}

// IDs lists the replicas and spares, by process number.
func (c *Config) IDs() []string { return slices.Concat(c.Group.Slots...) }

// Principals lists everyone that sends frames, by number.
func (c *Config) Principals() []string { return append(c.IDs(), VoterID, MonitorID) }

// Sensors lists the sensors of all loops and then of all inputs, by number.
func (c *Config) Sensors() []Sensor {
	count := 0
	for _, loop := range c.Loops {
		count += len(loop.Sensors)
	}
	all := make([]Sensor, 0, count)
	for _, loop := range c.Loops {
		all = append(all, loop.Sensors...)
	}
	for _, input := range c.Inputs {
		all = append(all, input.Sensors...)
	}
	return all
}

// LoopIndex returns the number of the loop with that name, or an error that lists them.
func (c *Config) LoopIndex(name string) (int, error) {
	var known []string
	for i, loop := range c.Group.Loops {
		if loop.Name == name {
			return i, nil
		}
		known = append(known, loop.Name)
	}
	return 0, fmt.Errorf("there is no loop %q; %s", shorten(name, 70), suggest(name, known))
}

// suggest helps with a name that is not among the known ones.
func suggest(name string, known []string) string {
	if len(known) > 20 {
		if near := nearest(name, known); near != "" {
			return "did you mean " + near + "?"
		}
		known = append(known[:20:20], "…")
	}
	return "choose from " + strings.Join(known, ", ")
}
