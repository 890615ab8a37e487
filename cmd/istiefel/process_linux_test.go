package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/istiefel/istiefel/internal/testenv"
)

// openTerminal returns the two ends of a new pseudo-terminal.
func openTerminal(t *testing.T) (screen, tty *os.File) {
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR, 0)
	if err != nil {
		testenv.Missing(t, err.Error())
	}
	t.Cleanup(func() { screen.Close() })
	must(t, unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(int(screen.Fd()), unix.TIOCGPTN)
	must(t, err)
	tty, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	must(t, err)
	return screen, tty
}

// readUntil returns what the screen shows up to a word, or up to the process's end.
func readUntil(screen io.Reader, word string) (shown string) {
	for buffer := make([]byte, 4096); !strings.Contains(shown, word); {
		n, err := screen.Read(buffer)
		if shown += string(buffer[:n]); err != nil {
			break
		}
	}
	return shown
}

func TestSignals(t *testing.T) {
	binary := buildCommand(t)
	inFolder(t, map[string]string{"flat": strings.Repeat("1;", 20000)})
	t.Setenv("TERM", "xterm")
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		t.Run(signal.String(), func(t *testing.T) { testFirstSignal(t, binary, signal) })
	}
	t.Run("second", func(t *testing.T) { testSecondSignal(t, binary) })
}

// testFirstSignal stops a solve, which has a useless metric, once its progress
// shows on a terminal.
func testFirstSignal(t *testing.T, binary string, signal syscall.Signal) {
	screen, tty := openTerminal(t)
	var stdout strings.Builder
	cmd := exec.CommandContext(t.Context(), binary, strings.Fields(tridiagPair(20000, 2)+"--gaps flat --max-iter 1e9 --timeout 60 --json --vectors x.npy")...)
	cmd.Stdout, cmd.Stderr = &stdout, tty
	must(t, errors.Join(cmd.Start(), tty.Close()))
	contains(t, readUntil(screen, "converged"), "iteration", "residual")
	must(t, cmd.Process.Signal(signal))
	contains(t, readUntil(screen, "--start x.npy"), eraseLine+"istiefel: ")
	_ = cmd.Wait() // The exit code is checked below.
	r := outcome{stdout: stdout.String()}.decode(t)
	if code := cmd.ProcessState.ExitCode(); code != 1 || r.Status != "interrupted" || len(r.Eigenvalues) != 2 {
		t.Fatalf("exit %d, %+v", code, r)
	}
	near(t, ask(t, 0, tridiagPair(20000, 2)+"--start x.npy").Eigenvalues, 1e-6, tridiagRoots(20000, 2)...)
	must(t, os.Remove("x.npy"))
}

// testSecondSignal ends a process that is stuck writing to a pipe that nobody reads.
func testSecondSignal(t *testing.T, binary string) {
	pipe, stuck, err := os.Pipe()
	must(t, err)
	defer pipe.Close()
	must(t, os.Symlink("/dev/stdout", "stuck.mtx"))
	cmd := exec.CommandContext(t.Context(), binary, strings.Fields(tridiagPair(20000, 4)+"--vectors stuck.mtx")...)
	cmd.Stdout = stuck
	must(t, errors.Join(cmd.Start(), stuck.Close()))
	contains(t, readUntil(pipe, "MatrixMarket"), "MatrixMarket")
	go func() {
		for cmd.Process.Signal(syscall.SIGINT) == nil {
			time.Sleep(echoWindow / 2)
		}
	}()
	_ = cmd.Wait() // The exit code is checked below.
	if code := cmd.ProcessState.ExitCode(); code != 130 {
		t.Errorf("exit %d", code)
	}
}
