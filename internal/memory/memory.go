// Package memory tells how much memory and how many threads this process may use,
// so that a request that cannot be met is refused before it crashes the program.
package memory

import (
	"fmt"
	"io/fs"
	"math"
	"os"
	"path"
	"runtime/debug"
	"strconv"
	"strings"
	"sync"
)

// assumed stands in for the machine's memory where the system does not tell it.
const assumed = 16 << 30

var system = sync.OnceValue(func() int64 { return systemLimit(os.DirFS("/")) })

// Limit returns the least of the machine's memory, the limits of the process's
// control groups, what ulimit -v and -d leave for the heap, and GOMEMLIMIT, in
// bytes. Outside Linux the machine is taken to have 16 GiB unless GOMEMLIMIT is set.
func Limit() int64 {
	limit := min(system(), heapRoom(), debug.SetMemoryLimit(-1))
	if limit == math.MaxInt64 {
		return assumed
	}
	return limit
}

func systemLimit(root fs.FS) int64 {
	limit := int64(math.MaxInt64)
	if kib, ok := numberAfter(root, "proc/meminfo", "MemTotal:"); ok {
		limit = kib << 10
	}
	for _, group := range controlGroups(root, "memory") {
		for _, file := range []string{"memory.max", "memory.limit_in_bytes"} {
			if bytes, ok := numberAfter(root, path.Join(group, file), ""); ok {
				limit = min(limit, bytes)
			}
		}
	}
	return limit
}

// controlGroups returns the folders of the process's groups that may have the
// controller, in either version of the hierarchy, and of all groups above them.
func controlGroups(root fs.FS, controller string) (folders []string) {
	groups, _ := fs.ReadFile(root, "proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 {
			continue
		}
		mount := "sys/fs/cgroup"
		if strings.Contains(fields[1], controller) {
			mount = path.Join(mount, controller)
		} else if fields[1] != "" {
			continue
		}
		for group, last := path.Join("/", fields[2]), ""; group != last; group, last = path.Dir(group), group {
			folders = append(folders, path.Join(mount, group))
		}
	}
	return folders
}

// numberAfter returns the positive number that follows key in a file.
func numberAfter(root fs.FS, name, key string) (int64, bool) {
	text, _ := fs.ReadFile(root, name)
	_, rest, _ := strings.Cut(string(text), key)
	for word := range strings.FieldsSeq(rest) {
		v, err := strconv.ParseInt(word, 10, 64)
		return v, err == nil && v > 0
	}
	return 0, false
}

// Format writes a number of bytes for a message, as "1.5 GB".
func Format(bytes float64) string {
	unit := "bytes"
	for _, next := range []string{"kB", "MB", "GB", "TB", "PB"} {
		if bytes < 999.5 {
			break
		}
		bytes, unit = bytes/1000, next
	}
	return fmt.Sprintf("%.3g %s", bytes, unit)
}
