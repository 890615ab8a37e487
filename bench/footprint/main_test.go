//go:build linux

package main

import (
	"io"
	"strings"
	"testing"
)

func TestTheEstimateForLeastSquaresIsClose(t *testing.T) {
	if testing.Short() {
		t.Skip("builds the command")
	}
	var out strings.Builder
	if err := run(t.Context(), []string{"-side", "24", "-roots", "24", "-cases", "^lsq"}, &out); err != nil {
		t.Fatal(err)
	}
	// The head of the table takes two lines, and each method one.
	if table := out.String(); strings.Count(table, "|\n") != 5 || strings.Count(table, "| lsq, ") != 3 || strings.Count(table, "| met |") != 3 {
		t.Errorf("want three rows of lsq, each within 25%%, but got%s", table)
	}
}

func TestCasesMustNameASolve(t *testing.T) {
	for _, cases := range []string{"(", "no such solve"} {
		if err := run(t.Context(), []string{"-cases", cases}, io.Discard); err == nil || !strings.HasPrefix(err.Error(), "-cases") {
			t.Errorf("%q: got %v", cases, err)
		}
	}
}
