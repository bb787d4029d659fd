package oauth

import (
	"context"
	"time"
)

type retriesKey struct{}

// WithRetriesUntil returns a context whose requests are not retried once end is closed. An attempt that is under way
// goes on, and a first attempt is still made. With nil, retries never end.
func WithRetriesUntil(ctx context.Context, end <-chan struct{}) context.Context {
	return context.WithValue(ctx, retriesKey{}, end)
}

func endOfRetries(ctx context.Context) <-chan struct{} {
	end, _ := ctx.Value(retriesKey{}).(<-chan struct{})
	return end
}

func retriesEnded(ctx context.Context) bool {
	select {
	case <-endOfRetries(ctx):
		return true
	default:
		return false
	}
}

// awaitRetry waits before a retry. It returns false if ctx, or its retries, end first.
func awaitRetry(ctx context.Context, wait time.Duration) bool {
	select {
	case <-time.After(wait):
		return true
	case <-ctx.Done():
	case <-endOfRetries(ctx):
	}
	return false
}
