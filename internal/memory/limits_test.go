package memory

import (
	"math"
	"testing"
	"testing/fstest"
)

const mib = 1 << 20

// process has 7 threads, and has mapped 1,000 MiB, of which 100 are data.
func process(limits string, more ...string) fstest.MapFS {
	root := fstest.MapFS{}
	files := append([]string{
		"proc/self/status", "VmSize:\t 1024000 kB\nVmData:\t 102400 kB\nThreads:\t7\n",
		"proc/self/limits", limits + "Max stack size 8257536 unlimited bytes\nMax address space unlimited unlimited bytes\n",
	}, more...)
	for i := 0; i < len(files); i += 2 {
		root[files[i]] = &fstest.MapFile{Data: []byte(files[i+1])}
	}
	return root
}

func TestHeapRoom(t *testing.T) {
	for _, c := range []struct {
		limits  string
		threads int
		want    int64
	}{
		{"", 1, math.MaxInt64},
		{"Max address space 1258291200 unlimited bytes\n", 1, (64 + 192) * mib},
		{"Max address space 1258291200 unlimited bytes\n", 11, (64 + 64) * mib},
		{"Max address space 1000 unlimited bytes\n", 1, 64 * mib},
		{"Max data size 209715200 unlimited bytes\n", 1, (8 + 100) * mib},
		{"Max data size 209715200 unlimited bytes\nMax address space 1258291200 unlimited bytes\n", 11, (8 + 20) * mib},
	} {
		if got := heapRoomIn(process(c.limits), 8*mib, c.threads, true); got != c.want {
			t.Errorf("%q with %d threads: %d MiB, want %d", c.limits, c.threads, got/mib, c.want/mib)
		}
	}
}

func TestThreads(t *testing.T) {
	const processes = "Max processes 50 50 processes\n"
	users := []string{"proc/loadavg", "0 0 0 1/900 5", "proc/5/status", "Name:\ta\nUid:\t1000\t1000\nThreads:\t30\n", "proc/6/status", "Name:\tb\nUid:\t7\t7\nThreads:\t800\n"}
	for _, c := range []struct {
		root     fstest.MapFS
		user     int64
		possible int
		limit    string
	}{
		{process(""), 1000, 100, ""},
		{process("Max data size 440401920 unlimited bytes\n"), 0, 21, "ulimit -d"},
		{process(processes, users...), 1000, 21, "ulimit -u 50"},
		{process(processes, users...), 0, 100, ""},
		{process(processes, users...), 7, 0, "ulimit -u 50"},
		{process("", "proc/self/cgroup", "0::/job/step\n", "sys/fs/cgroup/job/pids.max", "40\n", "sys/fs/cgroup/job/pids.current", "10\n",
			"sys/fs/cgroup/job/step/pids.max", "max\n"), 0, 31, "the control group's pids.max of 40"},
	} {
		if possible, limit := threadsIn(c.root, 100, c.user, true); possible != c.possible || limit != c.limit {
			t.Errorf("got %d under %q, want %d under %q", possible, limit, c.possible, c.limit)
		}
	}
}
