package gateway

import "sync"

// A cache keeps one revision of each thing that is costly to read.
type cache[T any] struct {
	mu      sync.Mutex
	entries map[string]cached[T]
}

type cached[T any] struct {
	revision string
	value    T
}

func (c *cache[T]) get(name, revision string, load func() (T, error)) (T, error) {
	c.mu.Lock()
	entry, ok := c.entries[name]
	c.mu.Unlock()
	if ok && entry.revision == revision {
		return entry.value, nil
	}
	value, err := load()
	if err != nil {
		return value, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.entries == nil {
		c.entries = map[string]cached[T]{}
	}
	c.entries[name] = cached[T]{revision, value}
	return value, nil
}
