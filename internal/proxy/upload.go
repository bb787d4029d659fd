package proxy

import (
	"bytes"
	"errors"
	"io"
	"net/http"
)

// maxReplaySize is the size of the largest body that is kept in memory, so that its request can be sent again.
const maxReplaySize = 1 << 20

var errUploadBrokeOff = errors.New("the consumer's request broke off before the end of its body; the fault is neither the token's nor the target's")

// keepBody makes a request replayable if its body is small, and leaves a large one to stream.
func keepBody(req *http.Request) error {
	if req.Body == nil {
		return nil
	}
	req.Body = consumersBody{req.Body}
	if req.ContentLength > maxReplaySize {
		return nil
	}
	start, err := io.ReadAll(io.LimitReader(req.Body, maxReplaySize+1))
	if err != nil {
		return err
	}
	if len(start) > maxReplaySize {
		req.Body = io.NopCloser(io.MultiReader(bytes.NewReader(start), req.Body))
		return nil
	}
	req.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(start)), nil }
	return nil
}

// consumersBody is a request's body, whose every failure is errUploadBrokeOff.
type consumersBody struct{ io.ReadCloser }

func (b consumersBody) Read(data []byte) (int, error) {
	n, err := b.ReadCloser.Read(data)
	if err != nil && !errors.Is(err, io.EOF) {
		err = errUploadBrokeOff
	}
	return n, err
}
