package network

import (
	"io"
	"net/http"
	"time"
)

// Repeatable reports whether a request can be sent again, as far as its body goes.
func Repeatable(req *http.Request) bool { return req.Body == nil || req.GetBody != nil }

// Rewound returns a copy of a request, with its body from the start if it is Repeatable.
func Rewound(req *http.Request) *http.Request {
	req = req.Clone(req.Context())
	if req.GetBody != nil {
		req.Body, _ = req.GetBody() // Such a body is in memory.
	}
	return req
}

const discardTime = 100 * time.Millisecond

// Discard closes a body.
// It first reads what comes within discardTime, as a body that is read to its end leaves its connection for the next request.
func Discard(body io.ReadCloser) {
	giveUp := time.AfterFunc(discardTime, func() { _ = body.Close() })
	defer giveUp.Stop()
	_, _ = io.Copy(io.Discard, body)
	_ = body.Close()
}
