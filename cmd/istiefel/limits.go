package main

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"

	"github.com/istiefel/istiefel/cmd/istiefel/internal/early"
	"github.com/istiefel/istiefel/gallery"
	"github.com/istiefel/istiefel/internal/memory"
	"github.com/istiefel/istiefel/loaders"
	"github.com/istiefel/istiefel/precond"
)

// exhaustedError reports a limit of the system that the run has met, or would meet.
type exhaustedError struct{ error }

// checkThreads refuses a --threads that cannot be started. The runtime would end the process.
func checkThreads(threads int) error {
	if possible, limit := memory.Threads(threads); threads > max(possible, 1) {
		return exhaustedError{fmt.Errorf("--threads %d cannot be started: %s leaves room for %d", threads, limit, max(possible, 1))}
	}
	return nil
}

// threadNotes says so if the default number of threads had to be lowered.
var threadNotes []string

// init releases the threads that package early has held back, as far as they can be started.
func init() {
	switch possible, limit := memory.Threads(early.Threads); {
	case early.Threads > max(possible, 1):
		runtime.GOMAXPROCS(max(possible, 1))
		threadNotes = []string{fmt.Sprintf("%s leaves room for %s, not %d", limit, counted(max(possible, 1), "thread"), early.Threads)}
	case os.Getenv("GOMAXPROCS") != "":
		runtime.GOMAXPROCS(early.Threads)
	default:
		runtime.SetDefaultGOMAXPROCS()
	}
}

// ulimitHint names the ulimits beside an error about memory, which has what they
// leave and not what they are.
func ulimitHint(err error) string {
	reading, _ := errors.AsType[*loaders.LimitError](err)
	aboutMemory := is[*tooLargeError](err) || is[*precond.MemoryError](err) || reading != nil && reading.Limit == "Memory" ||
		errors.Is(err, gallery.ErrInvalid) && strings.HasSuffix(err.Error(), "of memory")
	if limits := memory.Ulimits(); aboutMemory && limits != "" {
		return " (under " + limits + ")"
	}
	return ""
}
