package network

import "time"

const targetConnectTime = 30 * time.Second

// NewTarget is the way to an API. It has no time-out but for connecting, as only the caller knows how long a call may take.
func NewTarget(t TLS) Pool { return NewPool(t, targetConnectTime) }
