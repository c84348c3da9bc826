package keda

import "sync"

// boundedMap is for keys that callers choose. When it is full, a new key
// displaces any other. It is safe for concurrent use.
type boundedMap[K comparable, V any] struct {
	most   int
	mu     sync.Mutex
	values map[K]V
}

func newBoundedMap[K comparable, V any](most int) *boundedMap[K, V] {
	return &boundedMap[K, V]{most: most, values: map[K]V{}}
}

func (m *boundedMap[K, V]) get(key K) (V, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	value, found := m.values[key]
	return value, found
}

func (m *boundedMap[K, V]) put(key K, value V) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.values, key)
	for other := range m.values {
		if len(m.values) < m.most {
			break
		}
		delete(m.values, other)
	}
	m.values[key] = value
}
