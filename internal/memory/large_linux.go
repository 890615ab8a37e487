package memory

import (
	"os"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"unsafe"
)

const largePageBytes = 8 * largePage

// Large returns n zero values, on large pages if they fill some. Those are
// cheaper to touch for the first time and to stream through.
//
// The kernel attaches the advice to addresses, which the heap later gives to any
// other part of the program. So it is withdrawn when the array is collected.
func Large[T comparable](n int) []T {
	s := make([]T, n)
	first := unsafe.SliceData(s)
	start := uintptr(unsafe.Pointer(first))
	whole := pages{(start + largePageBytes - 1) / largePageBytes, (start + uintptr(n)*unsafe.Sizeof(*first)) / largePageBytes}
	if whole.begin < whole.end && onlyByAdvice() {
		whole.advise()
		runtime.AddCleanup(first, pages.withdraw, whole)
	}
	return s
}

// onlyByAdvice reports whether the system gives large pages where they are advised and
// nowhere else. Only then is the opposite advice, the one way to withdraw it, the same
// as none. In the other modes the system gives them everywhere or nowhere.
var onlyByAdvice = sync.OnceValue(func() bool {
	modes, _ := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled")
	return strings.Contains(string(modes), "[madvise]")
})

// pages is a half-open range of large pages, numbered from address 0.
type pages struct{ begin, end uintptr }

// advised counts the arrays that have advised each page and not yet withdrawn. There can be
// several, since the heap may reuse an array's memory before its cleanup has run.
var advised = struct {
	sync.Mutex
	arrays map[uintptr]int
}{arrays: map[uintptr]int{}}

func (p pages) advise() {
	advised.Lock()
	defer advised.Unlock()
	for page := p.begin; page < p.end; page++ {
		advised.arrays[page]++
	}
	p.madvise(syscall.MADV_HUGEPAGE)
}

func (p pages) withdraw() {
	advised.Lock()
	defer advised.Unlock()
	for page := p.begin; page < p.end; page++ {
		if advised.arrays[page]--; advised.arrays[page] == 0 {
			delete(advised.arrays, page)
			pages{page, page + 1}.madvise(syscall.MADV_NOHUGEPAGE)
		}
	}
}

// madvise ignores a refusal, which costs only time.
func (p pages) madvise(advice uintptr) {
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, p.begin*largePageBytes, (p.end-p.begin)*largePageBytes, advice)
}
