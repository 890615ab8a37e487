// Package early holds the process to one thread while other packages initialize.
// A garbage collection among them would start a thread for each processor, before
// the command can ask how many the system allows. It imports only the runtime, and
// so is initialized before the packages that allocate much.
package early

import "runtime"

// Threads is GOMAXPROCS as the process began. The importer must restore it.
var Threads = runtime.GOMAXPROCS(1)
