package main

import (
	"strings"
	"testing"

	"github.com/istiefel/istiefel/internal/testenv"
)

func TestEveryKindGetsItsRows(t *testing.T) {
	var out strings.Builder
	args := []string{"-seeds", "1", "-rows", "60", "-roots", "3", "-reps", "1", testenv.Data(t, "functionals/butadiene"), testenv.Data(t, "functionals/silicon")}
	if err := run(t.Context(), args, &out); err != nil {
		t.Fatal(err)
	}
	if text := out.String(); strings.Count(text, "geometric mean") != len(studies()) || !strings.Contains(text, "a ratio of") {
		t.Errorf("got %s", text)
	}
}
