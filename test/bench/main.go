// Bench measures Ballast beside bare NATS, which is its lower bound, and beside hashicorp/raft.
// Every node is a process of its own, on loopback. It needs Linux and Mosquitto.
//
//	go run -C test/bench .                 # all but the models, in about 12 minutes
//	go run -C test/bench . -only latency   # or faults, kill, hold, loops, models
//
// It prints Markdown tables, and exits 1 if a target is missed.
package main

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"
)

var (
	only  = flag.String("only", "latency,faults,kill,loops,hold", "the `parts` to run")
	slice = flag.Duration("slice", 8*time.Second, "the length of each measured stretch")
	hold  = flag.Duration("hold", 5*time.Minute, "the length of the part named hold")
	judge = flag.Bool("judge", true, "exit 1 if a target is missed")
)

var parts = map[string]func(){"latency": latency, "faults": faults, "kill": kill, "loops": loops, "hold": holdPeriod, "models": models}

// target adds to verdicts, which are printed below each part's table, and sets missedTarget.
var (
	verdicts     string
	missedTarget bool
)

func main() {
	if role := os.Getenv(roleVariable); role != "" {
		runChild(role, os.Args[1:])
		return
	}
	flag.Parse()
	for name := range strings.SplitSeq(*only, ",") {
		if parts[name] == nil {
			fmt.Fprintf(os.Stderr, "there is no part %q; choose from %v\n", name, slices.Sorted(maps.Keys(parts)))
			os.Exit(2)
		}
	}
	fmt.Printf("%d processors, %s, %s/%s\n", runtime.NumCPU(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	for name := range strings.SplitSeq(*only, ",") {
		verdicts = ""
		if parts[name](); verdicts != "" {
			fmt.Print("\n", verdicts)
		}
	}
	if missedTarget && *judge {
		os.Exit(1)
	}
}

// check ends the run on an error. The children end with it.
func check(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func target(what string, got, most float64) {
	verdict := "met"
	if !(got <= most) {
		verdict, missedTarget = "MISSED", true
	}
	verdicts += fmt.Sprintf("- %s: %.3g, at most %.3g: %s\n", what, got, most, verdict)
}
