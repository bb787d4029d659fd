package proxy

import (
	"bytes"
	"io"
	"net/http"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact"
)

const maxReplaySize = 1 << 20

// relay puts the real token on a request, and repeats the request once if the target refuses that token.
type relay struct {
	config Config
	policy *policy
	editor *editor
}

func (r relay) RoundTrip(req *http.Request) (*http.Response, error) {
	req = req.WithContext(network.WithOneResend(req.Context()))
	if err := keepBody(req); err != nil {
		return nil, err
	}
	first, err := r.policy.first(req.Context())
	if err != nil {
		return nil, err
	}
	resp, err := r.send(req, first)
	if err != nil || !isRefusal(resp.StatusCode) || r.isNonceChallenge(resp) || !network.Repeatable(req) {
		return resp, err
	}

	second, err := r.policy.second(req.Context(), first, resp.StatusCode)
	// A 403 may well be about the request and not the token, so a failed renewal does not hide it.
	if second.token == first.token || err != nil && resp.StatusCode == http.StatusForbidden && first.token.valid() {
		return resp, nil
	}
	network.Discard(resp.Body)
	if err != nil {
		return nil, err
	}
	return r.send(req, second)
}

func (r relay) send(req *http.Request, t try) (*http.Response, error) {
	r.editor.hide(t.token.Value)
	req = network.Rewound(req)
	req.Header.Set(r.config.Header, r.config.Prefix+t.token.Value)
	resp, err := r.config.Transport.RoundTrip(req)
	if err != nil {
		return nil, network.Describe(err, redact.Secrets{t.token.Value})
	}
	if !r.isNonceChallenge(resp) {
		r.policy.learn(t, req, resp.StatusCode)
	}
	return resp, nil
}

func (r relay) isNonceChallenge(resp *http.Response) bool {
	return r.config.IsNonceChallenge != nil && r.config.IsNonceChallenge(resp)
}

// keepBody makes a request replayable if its body is small, and leaves a large one to stream.
func keepBody(req *http.Request) error {
	if req.Body == nil || req.ContentLength > maxReplaySize {
		return nil
	}
	start, err := io.ReadAll(io.LimitReader(req.Body, maxReplaySize+1))
	if len(start) > maxReplaySize {
		req.Body = io.NopCloser(io.MultiReader(bytes.NewReader(start), req.Body))
	} else {
		req.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(start)), nil }
	}
	return err
}
