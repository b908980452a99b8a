// Package recent has a map that forgets its oldest keys, so that memory does not grow with a backlog.
package recent

// Map keeps at least the last Size keys that were set, and at most twice as many.
// It is not safe for concurrent use.
type Map[K comparable, V any] struct {
	Size       int
	young, old map[K]V
}

// Set stores a value.
func (m *Map[K, V]) Set(key K, value V) {
	if m.young == nil || len(m.young) >= m.Size {
		m.young, m.old = map[K]V{}, m.young
	}
	m.young[key] = value
}

// Get returns a value, if it is still known.
func (m *Map[K, V]) Get(key K) (V, bool) {
	if value, ok := m.young[key]; ok {
		return value, true
	}
	value, ok := m.old[key]
	return value, ok
}

// Delete forgets a key.
func (m *Map[K, V]) Delete(key K) {
	delete(m.young, key)
	delete(m.old, key)
}
