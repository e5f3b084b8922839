package verify

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
)

// letters are the values that senders choose from. The protocols only ever
// compare values for equality, so their names do not matter.
var letters = strings.Split("ABCDEFGHIJKLMN", "")

func replica(slot int) string { return fmt.Sprint("r", slot+1) }

// list writes each item, with commas between.
func list[T any](items []T, write func(T) string) string {
	parts := make([]string, len(items))
	for i, item := range items {
		parts[i] = write(item)
	}
	return strings.Join(parts, ", ")
}

func replicas(slots []int) string { return list(slots, replica) }

// processName names a process as a configuration would: r1, r1-s1, r2 and so on.
func processName(layout *spares.Layout, process int) string {
	slot, spare := layout.SlotOf(process), 0
	for spare < process && layout.SlotOf(process-spare-1) == slot {
		spare++
	}
	if spare == 0 {
		return replica(slot)
	}
	return fmt.Sprint(replica(slot), "-s", spare)
}

func processNames(layout *spares.Layout, processes []int) string {
	return cmp.Or(list(processes, func(process int) string { return processName(layout, process) }), "nobody")
}

func valueName(value string) string { return cmp.Or(value, "nothing") }

func sizeOf(g mostly.Group) string { return fmt.Sprintf("n=%d, t=%d", g.Slots, g.Tolerate) }

// grouping keeps a counterexample short, by naming together the replicas of
// which the same is to be said.
type grouping struct {
	remarks []string
	slots   [][]int
}

func (g *grouping) add(slot int, remark string) {
	at := slices.Index(g.remarks, remark)
	if at < 0 {
		at, g.remarks, g.slots = len(g.remarks), append(g.remarks, remark), append(g.slots, nil)
	}
	g.slots[at] = append(g.slots[at], slot)
	slices.Sort(g.slots[at])
}

// each fills in a format, which takes the replicas and then the remark, for each remark.
func (g *grouping) each(format string) (parts []string) {
	for i, remark := range g.remarks {
		parts = append(parts, fmt.Sprintf(format, replicas(g.slots[i]), remark))
	}
	return parts
}

// recipients reads as "A to r2, r3; B to r4".
func (g *grouping) recipients() string { return strings.Join(g.each("%[2]s to %[1]s"), "; ") }

// thousands writes a count with separators.
func thousands[N int | int64](count N) string {
	if count < 1000 {
		return fmt.Sprint(count)
	}
	return fmt.Sprintf("%s,%03d", thousands(count/1000), count%1000)
}

func members(set spares.Set) (slots []int) {
	for slot := range spares.MaxProcesses {
		if set.Has(slot) {
			slots = append(slots, slot)
		}
	}
	return slots
}
