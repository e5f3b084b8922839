package cli

import (
	"fmt"
	"strings"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
)

func describeGroup(c *config.Config) string {
	n := len(c.Group.Slots)
	members := fmt.Sprintf("%d replicas and %s", n, status.Count(len(c.IDs())-n, "spare"))
	if c.Group.Kernel {
		members = fmt.Sprintf("a kernel of %d and %s", n, status.Count(len(c.IDs())-n, "bystander"))
	}
	faults := status.Count(c.Group.Tolerate, "fault")
	if c.Group.FaultModel != "" {
		faults += " under the model " + c.Group.FaultModel
	}
	return fmt.Sprintf("%s, tolerating %s, with a period of %v", members, faults, c.Group.Period)
}

// describeModel says in plain words what the fault model covers, and what it does not.
func describeModel(c *config.Config) string {
	var b strings.Builder
	plan := c.Plan()
	line := func(format string, args ...any) { fmt.Fprintf(&b, format+"\n", args...) }
	list := func(phrases ...string) {
		for _, phrase := range phrases {
			line("    - %s", phrase)
		}
	}
	algorithm := "oral messages"
	if plan.Runs != nil {
		algorithm = "the " + plan.Runs.Name + " algorithm"
	}
	line("  fault model %s: %s; a message's delay and the clocks' skew must fit into %v", plan.Name, algorithm, plan.Window(c.Group.Period))
	line("  it does not cover:")
	for _, deed := range (faultmodel.Any &^ plan.Covers).Deeds() {
		list("a replica that " + deed)
	}
	if plan.Runs != nil && plan.Runs.Consistent {
		list("a network that loses or delays a frame for some peers only")
	}
	if plan.Signs() {
		list("a signing key that has been copied from a healthy replica")
	}
	list(fmt.Sprintf("more than %s at once", status.Count(plan.Tolerate, "faulty replica")), "a fault in the voter or the MQTT broker, or a bug that all replicas share")
	return b.String()
}
