package brainpool

import "testing"

// paths lists what this processor can run.
func paths() []path { return []path{portable, adx, ifma}[:bestPath()+1] }

// use switches to p until the test ends, with a base table in p's own layout.
func use(t testing.TB, p path) {
	oldPath, oldTable := active, baseTable
	t.Cleanup(func() { active, baseTable = oldPath, oldTable })
	active, baseTable = p, NewTable(generator)
}

func onEveryPath(t *testing.T, test func(t *testing.T)) {
	for _, p := range paths() {
		t.Run(p.String(), func(t *testing.T) {
			use(t, p)
			test(t)
		})
	}
}
