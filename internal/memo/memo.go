// Package memo does costly work, such as discovery or decrypting a key, once for each key of a Map. Callers that ask
// at the same time share one computation. A failure is not remembered, so the next caller tries again.
package memo

import (
	"sync"

	"golang.org/x/sync/singleflight"
)

// Map remembers results, and no failures. The zero value is ready to use.
type Map[V any] struct {
	results sync.Map
	running singleflight.Group
}

// Get returns the result for key, calling compute if there is none yet.
func (m *Map[V]) Get(key string, compute func() (V, error)) (V, error) {
	result, err, _ := m.running.Do(key, func() (any, error) {
		if result, ok := m.results.Load(key); ok {
			return result, nil
		}
		result, err := compute()
		if err == nil {
			m.results.Store(key, result)
		}
		return result, err
	})
	value, _ := result.(V)
	return value, err
}
