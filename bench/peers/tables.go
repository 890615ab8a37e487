package main

import (
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/istiefel/istiefel/bench/internal/report"
)

func printHeader(w io.Writer) {
	report.Header(w, "Case", "Solver", "Threads", "Time", "Range", "Peak RSS", "Time ratio", "RSS ratio", "Residual", "Eigenvalue error", "Work")
}

// printRace gives the ratios of istiefel to each peer in the row of the peer's best thread count,
// and those of a Riemannian method to CHOLMOD + Spectra in its own row.
func printRace(w io.Writer, r *race) {
	for _, e := range r.entries {
		our, peer := r.standing(ours), e
		if e.riemannian {
			our, peer = e, r.standing(cholmod)
		}
		timeRatio, peakRatio := "", ""
		if peer != nil && peer.name != ours && peer == r.standing(peer.name) {
			timeRatio, peakRatio = fmt.Sprintf("%.2f", our.time()/peer.time()), fmt.Sprintf("%.2f", our.peak()/peer.peak())
		}
		report.Row(w, r.name, e.name, strconv.Itoa(e.threads), report.Seconds(e.time()),
			fmt.Sprintf("%+.0f%% %+.0f%%", 100*(slices.Min(e.seconds)/e.time()-1), 100*(slices.Max(e.seconds)/e.time()-1)),
			fmt.Sprintf("%.0f MB", e.peak()/1e6), timeRatio, peakRatio,
			fmt.Sprintf("%.0e", e.residual), fmt.Sprintf("%.0e", e.deviation), e.work)
	}
}

func printTargets(w io.Writer, races []*race) {
	for i, t := range targets(races) {
		if i == 0 {
			report.Header(w, "Target", "Measured", "At most", "Outcome")
		}
		report.Row(w, t.what, fmt.Sprintf("%.3g", t.ratio), fmt.Sprintf("%.3g", t.bound), report.Verdict(t.ratio <= t.bound))
	}
}
