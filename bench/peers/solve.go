package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/pprof"
	"strconv"
	"strings"
	"time"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/internal/memory"
)

// solveWord, as the first argument, makes this program istiefel's own driver.
const solveWord = "solve"

// profileVariable names the file for a CPU profile of the solve, and methodVariable its method.
const profileVariable, methodVariable = "PEERS_PROFILE", "PEERS_METHOD"

// solve is the process that exchange.go describes, with default settings.
func solve(ctx context.Context, args []string, out io.Writer) error {
	if len(args) != 5 || (kind(args[0]) != lrevp && kind(args[0]) != pencil) {
		return errors.New("usage: peers solve lrevp|pencil K M COUNT ANSWER")
	}
	memory.PaceCollector() // as the istiefel command does
	k, errK := readMatrix(args[1])
	m, errM := readMatrix(args[2])
	count, errCount := strconv.Atoi(args[3])
	if err := errors.Join(errK, errM, errCount); err != nil {
		return err
	}
	stopProfile, err := startProfile(os.Getenv(profileVariable))
	if err != nil {
		return fmt.Errorf("%s: %w", profileVariable, err)
	}
	opts := &eigen.Options{Method: eigen.Method(os.Getenv(methodVariable))}
	start := time.Now()
	var r *eigen.Result
	stiffness := "K" // its name in r.Products
	if kind(args[0]) == pencil {
		stiffness = "M"
		r, err = eigen.Pencil(ctx, k, m, count, 0, opts)
	} else {
		r, err = eigen.LREVP(ctx, k, m, count, opts)
	}
	spent := cost{Seconds: time.Since(start).Seconds(), Peak: peakBytes()}
	if err := errors.Join(err, stopProfile()); err != nil {
		return err
	}
	spent.Work = fmt.Sprintf("%s, %d iterations, %d products, %.0f%% set-up, %s",
		r.Preconditioner, r.Iterations, r.Products[stiffness], 100*r.Setup.Seconds()/spent.Seconds, r.Status)
	return errors.Join(json.NewEncoder(out).Encode(spent), writeAnswer(args[4], r.Values, r.Vectors))
}

// startProfile begins a CPU profile, unless the path is empty.
func startProfile(path string) (stop func() error, err error) {
	if path == "" {
		return func() error { return nil }, nil
	}
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	if err := pprof.StartCPUProfile(file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return func() error {
		pprof.StopCPUProfile()
		return file.Close()
	}, nil
}

// peakBytes asks Linux. Unlike getrusage, VmHWM owes nothing to the parent process.
func peakBytes() float64 {
	status, _ := os.ReadFile("/proc/self/status")
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kib float64
	if _, err := fmt.Sscan(rest, &kib); err != nil {
		return 0
	}
	return 1024 * kib
}
