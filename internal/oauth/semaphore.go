package oauth

import "context"

// semaphore lets in a limited number at a time, in the order of their coming.
type semaphore chan struct{}

func newSemaphore(size int) semaphore { return make(semaphore, size) }

// enter waits for a place. Unless ctx ends and it returns false, leave must follow.
func (s semaphore) enter(ctx context.Context) bool {
	select {
	case s <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}

func (s semaphore) leave() { <-s }
