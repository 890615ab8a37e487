package main

import (
	"debug/buildinfo"
	"errors"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/istiefel/istiefel/internal/testenv"
)

func TestUlimits(t *testing.T) {
	binary := buildCommand(t)
	inFolder(t, map[string]string{"flat": strings.Repeat("1;", 20000), "wide": "1 1 1.0;400000000 400000000 1.0"})
	t.Setenv("GOMAXPROCS", "2")
	under := func(limit, line string) *exec.Cmd {
		return exec.CommandContext(t.Context(), testenv.Tool(t, "sh"), "-c", "ulimit "+limit+` && exec "$0" `+line, binary)
	}
	for _, limit := range []string{"-v 2400000", "-d 600000"} {
		for line, words := range map[string]string{
			tridiagPair(50, 1):                    "",
			tridiagPair(1000000, 200):             "needs about",
			tridiagPair(50, 1) + "--threads 4096": "cannot be started",
			// The flags lift the estimate, so that the runtime itself is refused.
			"info wide --coordinates --max-empty-rows 1e9 --max-read-memory 1TB": "the memory ran out",
		} {
			if words == "cannot be started" && !startsCThreads(t, binary) {
				continue
			}
			var stdout, stderr strings.Builder
			cmd := under(limit, line+" --json")
			cmd.Stdout, cmd.Stderr = &stdout, &stderr
			_ = cmd.Run() // The exit code is checked below.
			code, r := cmd.ProcessState.ExitCode(), outcome{stdout: stdout.String()}.decode(t)
			if words == "" {
				near(t, r.Eigenvalues, 1e-10, tridiagRoots(50, 1)...)
			} else if code != exitInput || r.Status != "too-large" || strings.Count(stderr.String(), "\n") != 1 {
				t.Errorf("%s under ulimit %s: exit %d, status %s\n%.600s", line, limit, code, r.Status, &stderr)
			} else {
				contains(t, stderr.String(), words, "ulimit "+limit[:2])
			}
		}
	}
	t.Run("terminal and signal", func(t *testing.T) {
		t.Setenv("TERM", "xterm")
		screen, tty := openTerminal(t)
		cmd := under("-d 600000", tridiagPair(20000, 2)+"--gaps flat --max-iter 1e9 --timeout 60")
		cmd.Stderr = tty
		must(t, errors.Join(cmd.Start(), tty.Close()))
		contains(t, readUntil(screen, "converged"), "iteration")
		must(t, cmd.Process.Signal(syscall.SIGTERM))
		contains(t, readUntil(screen, "interrupted"), "interrupted")
		if _ = cmd.Wait(); cmd.ProcessState.ExitCode() != exitStopped {
			t.Errorf("exit %d", cmd.ProcessState.ExitCode())
		}
	})
}

// startsCThreads reports whether the binary's threads have the C library's large stacks.
func startsCThreads(t *testing.T, binary string) bool {
	info, err := buildinfo.ReadFile(binary)
	must(t, err)
	return strings.Contains(info.String(), "CGO_ENABLED=1")
}

func TestRelay(t *testing.T) {
	const before = "gc 1 @0.1s\npanic: runtime error: index out of range\n"
	for dump, want := range map[string]string{
		"": "",
		"runtime: out of memory: cannot allocate 4194304-byte block (0 in use)\nfatal error: out of memory\n": "memory",
		"fatal error: runtime: cannot allocate memory\n\ngoroutine 1":                                         "memory",
		"runtime/cgo: pthread_create failed: Resource temporarily unavailable\nSIGABRT: abort\n":              "thread",
		"runtime: failed to create new OS thread (have 9 already; errno=11)\n":                                "thread",
	} {
		var passed strings.Builder
		if lacking := relay(&passed, strings.NewReader(before+dump)); !strings.Contains(lacking, want) || (lacking == "") != (want == "") || passed.String() != before {
			t.Errorf("%q: %q was lacking, and %q passed", dump, lacking, &passed)
		}
	}
}
