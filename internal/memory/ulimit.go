package memory

import (
	"fmt"
	"io/fs"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
)

// ulimit is a limit on a process's mappings, which counts them whether they are touched or not.
type ulimit struct {
	flag string
	// limit is its key in /proc/self/limits, and usage that in /proc/self/status.
	limit, usage string
	// step is the bytes by which the runtime maps more than the heap asks for.
	step int64
}

// The runtime reserves addresses in arenas of 64 MiB, and makes them writable in chunks of 4 MiB.
var ulimits = []ulimit{
	{"-v", "Max address space", "VmSize:", 64 << 20},
	{"-d", "Max data size", "VmData:", 4 << 20},
}

// Ulimits describes the limits that ulimit -v and -d have set, as "ulimit -v 2000000", or returns "".
func Ulimits() string {
	var set []string
	for _, u := range ulimits {
		if bytes, ok := numberAfter(os.DirFS("/"), "proc/self/limits", u.limit); ok {
			set = append(set, fmt.Sprintf("ulimit %s %d", u.flag, bytes>>10))
		}
	}
	return strings.Join(set, " and ")
}

// unmapped returns the bytes that the limit still allows, if it is set.
func (u ulimit) unmapped(root fs.FS) (int64, bool) {
	limit, ok := numberAfter(root, "proc/self/limits", u.limit)
	if !ok {
		return 0, false
	}
	kib, _ := numberAfter(root, "proc/self/status", u.usage)
	return limit - kib<<10, true
}

// usesCThreads reports whether the C library may start the threads, with stacks outside the heap.
var usesCThreads = sync.OnceValue(func() bool {
	info, ok := debug.ReadBuildInfo()
	return !ok || slices.Contains(info.Settings, debug.BuildSetting{Key: "CGO_ENABLED", Value: "1"})
})

// threadBytes returns what a new thread maps.
func threadBytes(root fs.FS, cThreads bool) int64 {
	// The runtime's own stacks and caches for a thread; and the C library's stack where ulimit -s is unlimited.
	const own, unlimitedStack = 128 << 10, 2 << 20
	if !cThreads {
		return own
	}
	if stack, ok := numberAfter(root, "proc/self/limits", "Max stack size"); ok {
		return own + stack
	}
	return own + unlimitedStack
}

// limited is read once, since most processes have no such limit and ask often.
var limited = sync.OnceValue(func() bool { return Ulimits() != "" })

// heapRoom returns the size to which ulimit -v and -d let the heap grow.
func heapRoom() int64 {
	if !limited() {
		return math.MaxInt64
	}
	var heap int64
	for _, class := range []string{"objects", "unused", "free", "released", "stacks"} {
		heap += heapBytes("/memory/classes/heap/" + class + ":bytes")
	}
	return heapRoomIn(os.DirFS("/"), heap, runtime.GOMAXPROCS(0), usesCThreads())
}

// heapRoomIn is heapRoom for a process whose heap has mapped so many bytes, and
// which will compute on so many threads.
func heapRoomIn(root fs.FS, heap int64, threads int, cThreads bool) int64 {
	started, _ := numberAfter(root, "proc/self/status", "Threads:")
	stacks := max(int64(threads+idleThreads)-started, 0) * threadBytes(root, cThreads)
	room := int64(math.MaxInt64)
	for _, u := range ulimits {
		if free, ok := u.unmapped(root); ok {
			// What is left of the heap's last step is mapped already, and less than a step is of no use.
			steps := (heap+u.step-1)/u.step + max(free-stacks, 0)/u.step
			room = min(room, max(steps*u.step, 1))
		}
	}
	return room
}
