package memory

import (
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"
	"unsafe"
)

// innerPage returns the number of the first large page that lies wholly in an array.
func innerPage(s []byte) uintptr {
	return (uintptr(unsafe.Pointer(unsafe.SliceData(s))) + largePageBytes - 1) / largePageBytes
}

// hasAdvice reports whether the kernel holds the advice to back this page by a large one.
func hasAdvice(t *testing.T, page uintptr) bool {
	t.Helper()
	maps, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		t.Fatal(err)
	}
	var within bool
	for line := range strings.Lines(string(maps)) {
		var low, high uintptr
		if _, err := fmt.Sscanf(line, "%x-%x", &low, &high); err == nil {
			within = low <= page*largePageBytes && page*largePageBytes < high
		} else if within && strings.HasPrefix(line, "VmFlags:") {
			return strings.Contains(line, " hg")
		}
	}
	t.Fatalf("page %#x has no flags", page)
	return false
}

func needAdvice(t *testing.T) {
	t.Helper()
	if !onlyByAdvice() {
		t.Skip("this system does not give large pages by advice")
	}
}

func TestAdviceLastsAsLongAsTheArray(t *testing.T) {
	needAdvice(t)
	s := Large[byte](4 * largePageBytes)
	page, last := innerPage(s), &s[len(s)-1]
	for range 3 {
		runtime.GC()
		time.Sleep(time.Millisecond)
	}
	if !hasAdvice(t, page) || !hasAdvice(t, page+2) {
		t.Error("an array in use lacks the advice")
	}
	runtime.KeepAlive(last)

	for began := time.Now(); hasAdvice(t, page) || hasAdvice(t, page+2); runtime.GC() {
		if time.Since(began) > 10*time.Second {
			t.Fatal("the advice outlasts the array")
		}
	}
}

func TestLateCleanupSparesTheNextArray(t *testing.T) {
	needAdvice(t)
	s := make([]byte, 4*largePageBytes)
	page := innerPage(s)
	collected, next := pages{page, page + 2}, pages{page + 1, page + 3}
	collected.advise()
	next.advise()
	collected.withdraw()
	if !hasAdvice(t, page+1) || !hasAdvice(t, page+2) {
		t.Error("the next array has lost its advice")
	}
	next.withdraw()
	// Cleanups of the earlier arrays at these addresses may still be due.
	for began := time.Now(); hasAdvice(t, page) || hasAdvice(t, page+1) || hasAdvice(t, page+2); runtime.GC() {
		if time.Since(began) > 10*time.Second {
			t.Fatal("the advice outlasts both arrays")
		}
	}
	runtime.KeepAlive(s)
}
