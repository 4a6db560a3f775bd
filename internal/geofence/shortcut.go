package geofence

const (
	// shortcutLevel is where a shortcut enters the tree.
	shortcutLevel = 1
	cellsPerNode  = 32
	// A cell that more nodes reach is quicker searched from the root.
	maxCellNodes = 7
)

// shortcut lets a small query skip the top of a large tree. For each cell of a grid it lists the
// nodes that a box may overlap if it starts in that cell and is no more than a quarter as wide.
type shortcut struct {
	south, west   int32
	shift         uint8 // a cell is 1<<shift units wide
	rows, columns int32
	cells         []cellNodes
}

type cellNodes struct {
	count uint16
	nodes [maxCellNodes]uint16
}

func newShortcut(t *tree) (s shortcut) {
	if len(t.levels) < shortcutLevel+3 || len(t.levels[shortcutLevel]) > 1<<16 {
		return s
	}
	nodes := t.levels[shortcutLevel]
	s.south, s.west = t.bounds.south, t.bounds.west
	for s.shift = 8; ; s.shift++ {
		s.rows, s.columns = (t.bounds.north-s.south)>>s.shift+1, (t.bounds.east-s.west)>>s.shift+1
		if int64(s.rows)*int64(s.columns) <= int64(cellsPerNode*len(nodes)) {
			break
		}
	}
	s.cells = make([]cellNodes, s.rows*s.columns)
	work := 0
	for i := range nodes {
		b := nodes[i].bounds()
		west := max(b.west-s.widest()-s.west, 0) >> s.shift
		for row := max(b.south-s.widest()-s.south, 0) >> s.shift; row <= (b.north-s.south)>>s.shift; row++ {
			for column := west; column <= (b.east-s.west)>>s.shift; column++ {
				if work++; work > maxCellNodes*len(s.cells) {
					return shortcut{}
				}
				cell := &s.cells[row*s.columns+column]
				if cell.count < maxCellNodes {
					cell.nodes[cell.count] = uint16(i)
				}
				cell.count = min(cell.count, maxCellNodes) + 1
			}
		}
	}
	return s
}

func (s *shortcut) widest() int32 { return 1 << s.shift / 4 }

// nodesFor returns nil if the search must start from the root.
func (s *shortcut) nodesFor(q *box) *cellNodes {
	row, column := (q.south-s.south)>>(s.shift&31), (q.west-s.west)>>(s.shift&31)
	if uint32(row) >= uint32(s.rows) || uint32(column) >= uint32(s.columns) || max(q.north-q.south, q.east-q.west) > s.widest() {
		return nil
	}
	if cell := &s.cells[row*s.columns+column]; cell.count <= maxCellNodes {
		return cell
	}
	return nil
}
