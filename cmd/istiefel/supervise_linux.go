package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"regexp"
	"runtime"
	"strconv"
	"syscall"

	"golang.org/x/term"

	"github.com/istiefel/istiefel/internal/memory"
)

// Under ulimit -v or -d, no estimate can rule out that a mapping is refused: the
// addresses of freed arrays stay mapped, and may not fit the next. The runtime then
// ends the process with a dump that no Go code can intercept. So the work is done
// in a child process, whose descriptor 2, where the runtime writes, leads to the parent.

const (
	// leanVariable marks a process that restartLean has started.
	leanVariable = "ISTIEFEL_LEAN_THREADS"
	// stderrVariable tells the child which descriptor is the user's standard error.
	stderrVariable = "ISTIEFEL_SUPERVISED_STDERR"
)

// leanStack is the stack of each thread under such a limit. Goroutines have their
// own, so the usual 8 MiB would only count against it.
const leanStack = 1 << 20

// supervise runs the command line in a child process if ulimit -v or -d is set,
// and returns the exit code. Otherwise, and in that child, the caller does the work.
func supervise(args []string) (code int, supervised bool) {
	if fd, err := strconv.Atoi(os.Getenv(stderrVariable)); err == nil {
		os.Stderr = os.NewFile(uintptr(fd), "/dev/stderr")
		return 0, false
	}
	limits := memory.Ulimits()
	if limits == "" {
		return 0, false
	}
	threads := runtime.GOMAXPROCS(1)
	restartLean(args)
	// The system signals the child when the thread that started it ends.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	defer signal.Stop(signals)
	child, dump, err := startChild(args)
	if err != nil {
		runtime.GOMAXPROCS(threads)
		return 0, false
	}
	go func() {
		for s := range signals {
			_ = child.Process.Signal(s) // It may have ended.
		}
	}()
	lacking := relay(os.Stderr, dump)
	_ = child.Wait() // The state below says how it ended.
	status, _ := child.ProcessState.Sys().(syscall.WaitStatus)
	switch {
	case lacking != "":
		if term.IsTerminal(syscall.Stderr) {
			fmt.Fprint(os.Stderr, eraseLine)
		}
		a := &app{stdout: os.Stdout, stderr: os.Stderr, json: asksForJSON(args[1:])}
		return a.fail(nil, exhaustedError{fmt.Errorf("%s under %s: raise the limit or, for a solve, lower --threads, --basis or --memory", lacking, limits)}), true
	case status.Signaled():
		return 128 + int(status.Signal()), true
	}
	return status.ExitStatus(), true
}

// restartLean replaces the process by one whose threads map little, unless it is
// that one or cannot. The C library would reserve 64 MiB for each thread's
// allocations, of which there are next to none, and leave no room for the next thread.
func restartLean(args []string) {
	self, err := os.Executable()
	if err != nil || os.Getenv(leanVariable) != "" {
		return
	}
	var stack syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_STACK, &stack) == nil {
		stack.Cur = min(stack.Cur, leanStack)
		_ = syscall.Setrlimit(syscall.RLIMIT_STACK, &stack) // Larger stacks only leave less room.
	}
	if os.Setenv("MALLOC_ARENA_MAX", "1") == nil && os.Setenv(leanVariable, "1") == nil {
		_ = syscall.Exec(self, args, os.Environ()) // It returns only if it has failed.
	}
}

// startChild starts this program again, and returns what it writes to descriptor 2.
func startChild(args []string) (*exec.Cmd, io.Reader, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, nil, err
	}
	// The copy is inherited under its own number, as are the user's other descriptors.
	stderr, err := syscall.Dup(syscall.Stderr)
	if err != nil {
		return nil, nil, err
	}
	defer syscall.Close(stderr)
	env := append(os.Environ(), fmt.Sprintf("%s=%d", stderrVariable, stderr))
	child := &exec.Cmd{Path: self, Args: args, Env: env, Stdin: os.Stdin, Stdout: os.Stdout, SysProcAttr: &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}}
	dump, err := child.StderrPipe()
	if err != nil {
		return nil, nil, err
	}
	return child, dump, child.Start()
}

// The first lines of the runtime's dumps for a refused mapping, and for a refused thread.
var (
	noMemory = regexp.MustCompile(`^(runtime|fatal error)\b.*(out of memory|cannot allocate|cannot map pages|failed to (reserve|allocate))`)
	noThread = regexp.MustCompile(`^runtime\b.*(pthread_create failed|failed to create new OS thread)`)
)

// relay copies lines up to the start of such a dump, drops the rest, and says what was lacking, if anything.
func relay(to io.Writer, from io.Reader) (lacking string) {
	for lines := bufio.NewReader(from); ; {
		line, err := lines.ReadSlice('\n')
		switch {
		case lacking != "":
		case noMemory.Match(line):
			lacking = "the memory ran out"
		case noThread.Match(line):
			lacking = "a thread could not be started"
		default:
			_, _ = to.Write(line) // There is nowhere else to report it.
		}
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return lacking
		}
	}
}
