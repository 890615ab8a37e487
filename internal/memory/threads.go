package memory

import (
	"fmt"
	"io/fs"
	"math"
	"os"
	"path"
	"strconv"
)

// idleThreads is the threads that the runtime keeps beside those that compute: its
// monitor, those for signals, and those that wait in system calls.
const idleThreads = 6

// Threads returns on how many threads, up to wanted, this process can compute, which
// may be none. If those are fewer, it names the limit that allows no more. Outside
// Linux it knows of no limit.
func Threads(wanted int) (possible int, limit string) {
	return threadsIn(os.DirFS("/"), wanted, int64(os.Getuid()), usesCThreads())
}

func threadsIn(root fs.FS, wanted int, user int64, cThreads bool) (possible int, limit string) {
	started, _ := numberAfter(root, "proc/self/status", "Threads:")
	possible = wanted
	allow := func(more int64, name string) {
		if n := int(max(min(more, math.MaxInt32)+started-idleThreads, 0)); n < possible {
			possible, limit = n, name
		}
	}
	for _, u := range ulimits {
		if free, ok := u.unmapped(root); ok {
			// The stacks may take half of what is left, since the heap needs the rest.
			allow(free/2/threadBytes(root, cThreads), "ulimit "+u.flag)
		}
	}
	for _, group := range controlGroups(root, "pids") {
		if most, ok := numberAfter(root, path.Join(group, "pids.max"), ""); ok {
			current, _ := numberAfter(root, path.Join(group, "pids.current"), "")
			allow(most-current, fmt.Sprintf("the control group's pids.max of %d", most))
		}
	}
	// The superuser is exempt. Another's threads are counted only if all the machine's would not leave room.
	if most, ok := numberAfter(root, "proc/self/limits", "Max processes"); ok && user != 0 {
		if all, ok := numberAfter(root, "proc/loadavg", "/"); !ok || most-all < int64(wanted+idleThreads) {
			allow(most-threadsOf(root, user), fmt.Sprintf("ulimit -u %d", most))
		}
	}
	return possible, limit
}

// threadsOf counts the threads in all processes of a user.
func threadsOf(root fs.FS, user int64) (threads int64) {
	processes, _ := fs.ReadDir(root, "proc")
	for _, p := range processes {
		if _, err := strconv.Atoi(p.Name()); err != nil {
			continue
		}
		status := path.Join("proc", p.Name(), "status")
		if owner, ok := numberAfter(root, status, "\nUid:"); ok && owner == user {
			count, _ := numberAfter(root, status, "\nThreads:")
			threads += count
		}
	}
	return threads
}
