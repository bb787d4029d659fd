package network

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"sync"
	"sync/atomic"
	"time"
)

var errClosedBeforeReply = errors.New("a reused connection closed before any reply")

// delivery records how far one send of a request got.
type delivery struct {
	routed        bool // net/http has asked where to send it.
	reused        bool // Its connection had served another request.
	conn          *countingConn
	writtenBefore int64       // How many bytes earlier requests wrote to conn.
	answered      atomic.Bool // The first byte of a reply came.
}

type deliveryKey struct{}

// follow sends a copy of req, and records in d how far that gets.
func (d *delivery) follow(over http.RoundTripper, req *http.Request, send SendFunc) (*http.Response, error) {
	ctx := context.WithValue(req.Context(), deliveryKey{}, d)
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		GotConn:              d.gotConn,
		GotFirstResponseByte: func() { d.answered.Store(true) },
	})
	resp, err := send(over, Rewound(req).WithContext(ctx))
	if d.conn != nil {
		d.conn.endSend(err == nil && endsConnection(resp))
	}
	return resp, err
}

func (d *delivery) gotConn(info httptrace.GotConnInfo) {
	d.reused = info.Reused
	d.conn = countingConnUnder(info.Conn)
	if d.conn != nil {
		d.conn.beginSend()
		d.writtenBefore = d.conn.written.Load()
	}
}

// droppedOnReuse reports whether a failed send had a reused connection, and no part of a reply.
func (d *delivery) droppedOnReuse() bool { return d.reused && !d.answered.Load() }

// wroteAnything reports whether any byte of the request may have left. It is false only where it is certain that none did.
func (d *delivery) wroteAnything() bool {
	return d.conn == nil || d.conn.written.Load() > d.writtenBefore
}

// routeFirstSendOnly is a Transport.Proxy that keeps net/http from repeating a request by itself. It would do so
// without limit, and with the same DPoP proof. There is no setting against that, but it calls Proxy before each send.
func routeFirstSendOnly(req *http.Request) (*url.URL, error) {
	if d, ok := req.Context().Value(deliveryKey{}).(*delivery); ok {
		if d.routed {
			return nil, errClosedBeforeReply
		}
		d.routed = true
	}
	return http.ProxyFromEnvironment(req)
}

// countingConn is a connection to the target. It counts the bytes of requests that are written to it.
type countingConn struct {
	net.Conn
	written atomic.Int64
	closing atomic.Bool // What is written now is TLS's closing alert, and no part of a request.

	// net/http hands a connection to a waiting request before the sender of the last one has seen its reply's status.
	// So each send holds this lock until it has.
	sending sync.Mutex
	spent   bool // The last reply ended the connection.
}

// beginSend waits until the send before has ended. It closes a spent connection, so that nothing more is written to it.
func (c *countingConn) beginSend() {
	c.sending.Lock()
	if c.spent {
		_ = c.Close()
	}
}

func (c *countingConn) endSend(spent bool) {
	c.spent = spent
	c.sending.Unlock()
}

func dialCounting(ctx context.Context, network, address string) (net.Conn, error) {
	dialer := net.Dialer{Timeout: targetConnectTime}
	conn, err := dialer.DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	return &countingConn{Conn: conn}, nil
}

func (c *countingConn) Write(data []byte) (int, error) {
	n, err := c.Conn.Write(data)
	if !c.closing.Load() {
		c.written.Add(int64(n))
	}
	return n, err
}

// SetWriteDeadline sets the deadline, and ends the counting. Only crypto/tls calls it, just before it writes its closing alert.
func (c *countingConn) SetWriteDeadline(t time.Time) error {
	c.closing.Store(true)
	return c.Conn.SetWriteDeadline(t)
}

// CloseWrite lets one side of an upgraded connection end while the other still sends.
func (c *countingConn) CloseWrite() error {
	tcp, ok := c.Conn.(*net.TCPConn)
	if !ok {
		return errors.ErrUnsupported
	}
	return tcp.CloseWrite()
}

// countingConnUnder returns the countingConn under any layers of TLS, or nil.
func countingConnUnder(conn net.Conn) *countingConn {
	if encrypted, ok := conn.(*tls.Conn); ok {
		return countingConnUnder(encrypted.NetConn())
	}
	counting, _ := conn.(*countingConn)
	return counting
}
