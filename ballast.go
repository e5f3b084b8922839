// Package ballast runs the ballast command from a program of your own, so that
// loops can use control laws that you wrote. See examples/law for a whole program.
package ballast

import (
	"os"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/cli"
)

// Main runs the command that the program's arguments name, and exits. A loop
// selects one of the laws with `law: {name: NAME, gains: {…}}`.
//
// Call it first thing in main: `up` starts each role by running the program again.
func Main(laws map[string]controller.Law) {
	os.Exit(cli.Run(os.Args[1:], laws, os.Stdout, os.Stderr))
}
