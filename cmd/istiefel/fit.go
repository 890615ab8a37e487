package main

import (
	"fmt"

	"github.com/istiefel/istiefel/internal/memory"
)

// tooLargeError reports work that cannot fit in memory.
type tooLargeError struct {
	what        string
	need, limit float64
	// remedy says what would take less, or is empty.
	remedy string
}

func (e *tooLargeError) Error() string {
	return fmt.Sprintf("%s needs about %s of memory, and there is %s%s", e.what, memory.Format(e.need), memory.Format(e.limit), e.remedy)
}

// processBytes is what the program takes beside its arrays: its code, and the garbage that it keeps.
const processBytes = 20e6

// spareMemory returns the bytes that are left beside a need, or an error if there are none.
func spareMemory(what string, need float64) (int64, error) {
	limit := float64(memory.Limit())
	if need >= limit {
		return 0, &tooLargeError{what: what, need: need, limit: limit}
	}
	return int64(limit - need), nil
}
