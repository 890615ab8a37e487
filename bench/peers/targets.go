package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// target is a ratio and its upper bound.
type target struct {
	what         string
	ratio, bound float64
}

// targets returns those that the cases set and the races have measured.
func targets(races []*race) []target {
	return slices.DeleteFunc(slices.Concat(peerTargets(races), growthTargets(races), threadTargets(races)),
		func(t target) bool { return t.bound == 0 || math.IsNaN(t.ratio) })
}

// over returns the targets for the time and memory of one of istiefel's entries over another's, if both have run.
func (r *race) over(own, name string, other *entry, most bounds) []target {
	our := r.standing(own)
	if our == nil || other == nil {
		return nil
	}
	label := r.name + strings.TrimPrefix(own, ours)
	return []target{
		{label + ": time over " + name + "'s", our.time() / other.time(), most.time},
		{label + ": peak RSS over " + name + "'s", our.peak() / other.peak(), most.peak},
	}
}

// peerTargets judges the reference cases that have no targets of their own together.
func peerTargets(races []*race) (list []target) {
	var logSum, pooled float64
	for _, r := range races {
		peer := r.standing(cholmod)
		list = append(list, r.over(ours, "CHOLMOD + Spectra", peer, r.overCholmod)...)
		list = append(list, r.over(oursCG, "CHOLMOD + Spectra", peer, r.cgOverCholmod)...)
		if peer != nil && r.group == references && r.overCholmod == (bounds{}) {
			logSum += math.Log(r.standing(ours).time() / peer.time())
			pooled++
		}
	}
	name := fmt.Sprintf("%g other reference cases: geometric mean of time over CHOLMOD + Spectra's", pooled)
	return append(list, target{name, math.Exp(logSum / pooled), 1})
}

func growthTargets(races []*race) (list []target) {
	byName := map[string]*entry{}
	for _, r := range races {
		byName[r.name] = r.standing(ours)
	}
	for _, r := range races {
		list = append(list, r.over(ours, r.smaller, byName[r.smaller], r.overSmaller)...)
	}
	return list
}

func threadTargets(races []*race) (list []target) {
	for _, r := range races {
		if e := r.entries; len(e) >= 2 && e[1].name == ours && e[0].threads == 1 && e[1].threads == 2 {
			list = append(list, target{r.name + ": time on two threads over one", e[1].time() / e[0].time(), r.twoThreads})
		}
	}
	return list
}
