package polymorph

import "sync"

// A memo keeps values that are dear to compute. At its limit it forgets them
// all, which costs only time. It is safe for concurrent use.
type memo[K comparable, V any] struct {
	mu     sync.Mutex
	values map[K]*V
}

func (m *memo[K, V]) get(key K, limit int, compute func() *V) *V {
	m.mu.Lock()
	defer m.mu.Unlock()
	value := m.values[key]
	if value == nil {
		if len(m.values) == 0 || len(m.values) >= limit {
			m.values = map[K]*V{}
		}
		value = compute()
		m.values[key] = value
	}
	return value
}
