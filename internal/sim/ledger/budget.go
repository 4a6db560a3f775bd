package ledger

import (
	"math"
	"math/bits"

	"github.com/gagliardetto/solana-go"
)

const (
	lamportsPerSignature = 5000
	maxUnits             = 1_400_000
	defaultProgramUnits  = 200_000
	defaultBuiltinUnits  = 3000
	maxLoadedBytes       = 64 << 20
)

// ComputeBudget instruction tags.
const (
	tagHeap = 1 + iota
	tagUnitLimit
	tagUnitPrice
	tagLoadedLimit
)

// budget is what a transaction asked for.
type budget struct {
	units, loadedBytes, priorityFee uint64
}

func readBudget(m *solana.Message) (budget, *failure) {
	if m.GetVersion() != solana.MessageVersionV1 {
		return instructionBudget(m)
	}
	// In a v1 header, a limit that is not set is zero.
	config := m.TransactionConfig
	return budget{
		units:       min(orZero(config.ComputeUnitLimit), maxUnits),
		loadedBytes: min(orZero(config.LoadedAccountsDataSizeLimit), maxLoadedBytes),
		priorityFee: orZero(config.PriorityFee),
	}, nil
}

func orZero[T uint32 | uint64](value *T) uint64 {
	if value == nil {
		return 0
	}
	return uint64(*value)
}

func instructionBudget(m *solana.Message) (budget, *failure) {
	values := map[byte]uint64{tagUnitLimit: defaultUnits(m), tagLoadedLimit: maxLoadedBytes}
	seen := map[byte]bool{}
	for i, instruction := range m.Instructions {
		if m.AccountKeys[instruction.ProgramIDIndex] != budgetProgram {
			continue
		}
		tag, value, ok := readBudgetInstruction(instruction.Data)
		if !ok {
			return budget{}, failInstructionData.inInstruction(i)
		}
		if seen[tag] {
			return budget{}, failDuplicate(i)
		}
		seen[tag], values[tag] = true, value
	}
	if values[tagLoadedLimit] == 0 {
		return budget{}, failLoadedDataLimit
	}
	units := min(values[tagUnitLimit], maxUnits)
	return budget{units, min(values[tagLoadedLimit], maxLoadedBytes), priorityFee(values[tagUnitPrice], units)}, nil
}

func readBudgetInstruction(data []byte) (tag byte, value uint64, ok bool) {
	r := reader{rest: data}
	switch tag = r.take(1)[0]; tag {
	case tagHeap:
		value = uint64(r.u32())
		r.bad = r.bad || value < 32<<10 || value > 256<<10 || value%1024 != 0
	case tagUnitLimit, tagLoadedLimit:
		value = uint64(r.u32())
	case tagUnitPrice:
		value = r.u64()
	default:
		r.bad = true
	}
	return tag, value, !r.bad
}

func defaultUnits(m *solana.Message) (units uint64) {
	for _, instruction := range m.Instructions {
		if program := m.AccountKeys[instruction.ProgramIDIndex]; program == systemProgram || program == budgetProgram {
			units += defaultBuiltinUnits
		} else {
			units += defaultProgramUnits
		}
	}
	return units
}

// priorityFee rounds up, and saturates.
func priorityFee(microLamports, units uint64) uint64 {
	const million = 1_000_000
	high, low := bits.Mul64(microLamports, units)
	if high >= million {
		return math.MaxUint64
	}
	fee, remainder := bits.Div64(high, low, million)
	return saturatingAdd(fee, min(remainder, 1))
}

func saturatingAdd(a, b uint64) uint64 { return a + min(b, math.MaxUint64-a) }
