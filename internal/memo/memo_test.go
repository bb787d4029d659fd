package memo

import (
	"errors"
	"sync"
	"sync/atomic"
	"testing"
)

func TestComputesOncePerKey(t *testing.T) {
	var m Map[string]
	var calls atomic.Int32
	var callers sync.WaitGroup
	for i := range 100 {
		key := []string{"a", "b"}[i%2]
		callers.Go(func() {
			got, err := m.Get(key, func() (string, error) { calls.Add(1); return key, nil })
			if got != key || err != nil {
				t.Errorf("Get(%q) = %q, %v, want %[1]q", key, got, err)
			}
		})
	}
	callers.Wait()
	if calls.Load() != 2 {
		t.Errorf("computed %d times, want 2", calls.Load())
	}
}

func TestForgetsFailure(t *testing.T) {
	var m Map[int]
	failure := errors.New("down")
	if _, err := m.Get("k", func() (int, error) { return 0, failure }); !errors.Is(err, failure) {
		t.Fatalf("got %v, want the failure", err)
	}
	if got, err := m.Get("k", func() (int, error) { return 7, nil }); got != 7 || err != nil {
		t.Errorf("got %d, %v after a failure, want 7", got, err)
	}
}
