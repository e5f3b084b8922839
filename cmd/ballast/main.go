// Ballast runs control loops on a group of replicas, some of which may fail in
// any way. Run it with --help for its commands.
package main

import "github.com/ballast-control/ballast"

func main() { ballast.Main(nil) }
