package brainpool

// A path is a set of instructions to compute with. Each includes those before.
type path int

const (
	portable path = iota
	adx           // MULX, ADCX, ADOX and AVX2
	ifma          // AVX-512 IFMA, in eight lanes
)

// active is a variable so that tests can walk every path the processor has.
var active = bestPath()

func (p path) String() string { return [...]string{"portable", "adx", "ifma"}[p] }

// Implementation names the code in use on this processor: "portable", "adx" or
// "ifma". The build tag purego forces the first. The environment can rule out
// the others, with GODEBUG=cpu.avx512f=off or GODEBUG=cpu.adx=off.
func Implementation() string { return active.String() }
