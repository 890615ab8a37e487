package ordering

import "slices"

// nodeSizes lists the usual numbers of unknowns at a node of a mesh, the largest first.
var nodeSizes = [...]int32{6, 3, 2}

// compress returns the graph of the nodes and their size, if the vertices come in runs of that
// size with the same neighbours, and otherwise g and 1. Its edges are fewer by the square of
// the size, and a node's vertices belong together in a good order anyway (Ashcraft, 1995).
func (g *Graph) compress() (nodes *Graph, size int32) {
	at := slices.IndexFunc(nodeSizes[:], g.hasNodesOf)
	if at < 0 {
		return g, 1
	}
	size = nodeSizes[at]
	nodes = &Graph{make([]int32, 1, g.Len()/int(size)+1), make([]int32, 0, len(g.adjacent)/int(size*size))}
	for v := int32(0); int(v) < g.Len(); v += size {
		// Each other node appears with all of its vertices, and v's own without its first.
		for _, u := range g.Neighbours(v) {
			if u%size == 0 {
				nodes.adjacent = append(nodes.adjacent, u/size)
			}
		}
		nodes.start = append(nodes.start, int32(len(nodes.adjacent)))
	}
	return nodes, size
}

func (g *Graph) hasNodesOf(size int32) bool {
	if g.Len()%int(size) != 0 {
		return false
	}
	for v := range int32(g.Len()) {
		if v%size != 0 && !g.likePrevious(v) {
			return false
		}
	}
	return true
}

// likePrevious reports whether v and v-1 have the same list of neighbours, but for each other.
func (g *Graph) likePrevious(v int32) bool {
	own, previous := g.Neighbours(v), g.Neighbours(v-1)
	at := slices.Index(own, v-1)
	return at >= 0 && len(own) == len(previous) && previous[at] == v &&
		slices.Equal(own[:at], previous[:at]) && slices.Equal(own[at+1:], previous[at+1:])
}

// expand returns the elimination of the vertices, given that of nodes of so many.
func (e *Elimination) expand(size int32) *Elimination {
	if size == 1 {
		return e
	}
	whole := &Elimination{Order: make([]int32, 0, int(size)*len(e.Order))}
	for _, node := range e.Order {
		for k := range size {
			whole.Order = append(whole.Order, size*node+k)
		}
	}
	for _, group := range e.Groups {
		whole.Groups = append(whole.Groups, Group{Width: size * group.Width, Below: size * group.Below, Parent: group.Parent})
	}
	whole.finish(nil, 0, nil)
	return whole
}
