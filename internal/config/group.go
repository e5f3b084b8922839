package config

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/spares"
)

// groupKeys are those that shape the group, in a configuration and in a scenario.
var groupKeys = []string{"replicas", "tolerate", "fault_model", "early_stopping", "kernel"}

// readGroup reads the fault model, and checks the replicas, which have been read, against it.
func (c *Config) readGroup(top mapping, replicas value) {
	before := len(top.doc.problems)
	assumed, _ := faultmodel.Named(top.get("fault_model").choice(faultmodel.Default, faultmodel.Names()...))
	if len(top.doc.problems) > before {
		return // the rest depends on the model that was meant
	}
	if assumed.Name != faultmodel.Default {
		c.Group.FaultModel = assumed.Name
	}
	early := top.get("early_stopping")
	if c.Group.AllRounds = !early.flag(true); assumed.Early == nil && early.given() && !c.Group.AllRounds {
		early.fail("the fault model %s has no algorithm that stops early; leave this out", assumed.Name)
	}
	kernel := top.get("kernel")
	if c.Group.Kernel = kernel.flag(false); c.Group.Kernel && assumed.Name != faultmodel.Default {
		kernel.fail("a kernel is for the fault model %s; under %s, list 2t+1 replicas and make the others their spares", faultmodel.Default, assumed.Name)
		c.Group.Kernel = false
	}
	if c.Group.Kernel && !top.get("tolerate").given() {
		kernel.fail("a kernel has 3t+1 members, so say what t is; add a line such as tolerate: 1")
		c.Group.Kernel = false
	}
	c.readTolerate(top.get("tolerate"), replicas, assumed)
}

// readTolerate also checks the size of the group. Left out, t is the most that fits.
func (c *Config) readTolerate(v, replicas value, assumed faultmodel.Model) {
	n := len(c.Group.Slots)
	most := min(assumed.Tolerates(n), controller.MaxTolerate)
	t := int(v.integer(int64(max(most, 1)), 1, controller.MaxTolerate))
	c.Group.Tolerate = t
	if !v.given() {
		v = replicas
	}
	switch processes, needed := len(c.IDs()), assumed.Replicas(t); {
	case n == 0:
	case n < needed:
		fix := fmt.Sprintf("add %d more", needed-n)
		if most > 0 {
			fix += fmt.Sprintf(", or set tolerate to %d", most)
		}
		if signed, _ := faultmodel.Named("signed"); n >= signed.Replicas(t) && !c.Group.Kernel {
			fix += ", or set fault_model to signed"
		}
		v.fail("tolerating %d faulty takes at least %d replicas (%s), and line %d gives %d, spares not counted; %s",
			t, needed, assumed.Formula(), replicas.line, n, fix)
	case n > controller.MaxSlots || processes > spares.MaxProcesses:
		replicas.fail("%d replicas and %d spares are too many; a group has at most %d replicas, and %d processes in all",
			n, processes-n, controller.MaxSlots, spares.MaxProcesses)
	case c.Group.Kernel:
		if unbacked := c.formKernel(needed); len(unbacked) > 0 {
			replicas.warn("each bystander backs one member of the kernel, and none is left for %s; %d replicas give each one", strings.Join(unbacked, ", "), 2*needed)
		}
	}
}

// formKernel keeps the first replicas as the slots, and assigns the others, the
// bystanders, to them in turn as further spares. It returns the members that have none.
func (c *Config) formKernel(size int) (unbacked []string) {
	slots := c.Group.Slots
	for i, bystander := range slots[size:] {
		slots[i%size] = append(slots[i%size], bystander...)
	}
	c.Group.Slots = slices.Clip(slots[:size])
	for _, slot := range c.Group.Slots {
		if len(slot) == 1 {
			unbacked = append(unbacked, slot[0])
		}
	}
	return unbacked
}

// Plan returns how the group's fault model fills a period.
func (c *Config) Plan() faultmodel.Plan {
	return faultmodel.PlanOf(c.Group.FaultModel, c.Group.Tolerate, !c.Group.AllRounds)
}
