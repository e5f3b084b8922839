// Package version names this build.
package version

import (
	"runtime/debug"
	"sync"
)

// release is set by the linker in a release build.
var release string

// Build returns the release's name or, failing that, what Go recorded of the source.
var Build = sync.OnceValue(func() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
})
