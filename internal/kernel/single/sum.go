package single

// NodeWidth is the number of columns of a Node.
const NodeWidth = 8

// Node is one node of a block of NodeWidth columns.
type Node [TileSize][NodeWidth]float32

// Sum is a block of which few nodes are not zero. Products of sparse matrices are
// gathered in it, NodeWidth columns at a time (Gustavson's method).
type Sum struct {
	nodes   []Node
	seen    []uint8
	touched []int32 // with a spare place, since each addition writes the next one
	count   int
}

// NewSum returns a zero block of so many nodes.
func NewSum(nodes int) *Sum {
	return &Sum{nodes: make([]Node, nodes), seen: make([]uint8, nodes), touched: make([]int32, nodes+1)}
}

// At returns node j, which then counts as touched.
func (s *Sum) At(j int32) *Node {
	s.touched[s.count] = j
	s.count += 1 - int(s.seen[j])
	s.seen[j] = 1
	return &s.nodes[j]
}

// Touched returns the nodes that were used, in the order of first use.
func (s *Sum) Touched() []int32 { return s.touched[:s.count] }

// Reset makes the block zero.
func (s *Sum) Reset() {
	for _, j := range s.Touched() {
		s.nodes[j], s.seen[j] = Node{}, 0
	}
	s.count = 0
}

// AddTransposed adds mᵀ·x, for the block x whose only nonzero node is node i, and
// equals v. v must not be one of s's own nodes.
func (s *Sum) AddTransposed(m *Tiled, i int32, v *Node) {
	if m.Cols > len(s.nodes) {
		panic("single: a sum is too short for a matrix")
	}
	if row := m.Row(int(i)); len(row) > 0 {
		s.scatter(row, v)
	}
}

func (s *Sum) scatterGo(row []Tile, v *Node) {
	for p := range row {
		t, node := &row[p].Value, s.At(row[p].Col)
		for c := range NodeWidth {
			v0, v1, v2 := v[0][c], v[1][c], v[2][c]
			node[0][c] += t[0]*v0 + t[3]*v1 + t[6]*v2
			node[1][c] += t[1]*v0 + t[4]*v1 + t[7]*v2
			node[2][c] += t[2]*v0 + t[5]*v1 + t[8]*v2
		}
	}
}
