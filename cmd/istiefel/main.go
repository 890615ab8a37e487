// Command istiefel solves linear response and Tamm-Dancoff problems, definite pencils,
// symplectic eigenvalue problems and constrained least-squares problems whose matrices are in files.
//
// Run "istiefel --help" for its commands, or see docs/command.md.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/istiefel/istiefel/internal/memory"
)

func main() {
	if code, supervised := supervise(os.Args); supervised {
		os.Exit(code)
	}
	memory.PaceCollector()
	os.Exit(run(untilSignal(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// echoWindow is the time within which a repeated signal is the same request:
// timeout(1) and batch systems signal both a process and its group.
const echoWindow = 200 * time.Millisecond

// untilSignal returns a context that Ctrl-C or SIGTERM cancels. A second signal
// ends the process at once, with the code that a shell gives to such an end.
func untilSignal() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		cancel()
		first := time.Now()
		for s := range signals {
			if number, _ := s.(syscall.Signal); time.Since(first) > echoWindow {
				os.Exit(128 + int(number))
			}
		}
	}()
	return ctx
}
