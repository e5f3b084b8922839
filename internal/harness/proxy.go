package harness

import (
	"io"
	"net"
	"sync"
	"testing"
)

// Proxy passes TCP connections on to one address, so that a test can break them.
type Proxy struct {
	Address string

	mu    sync.Mutex
	conns []*net.TCPConn
	cut   bool
}

// StartProxy runs one until the test ends.
func StartProxy(t testing.TB, to string) *Proxy {
	t.Helper()
	listener, err := net.Listen("tcp", FreeAddress(t))
	if err != nil {
		t.Fatal(err)
	}
	p := &Proxy{Address: listener.Addr().String()}
	var running sync.WaitGroup
	t.Cleanup(func() {
		_ = listener.Close()
		p.Cut()
		running.Wait()
	})
	running.Go(func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			far, err := net.Dial("tcp", to)
			if err != nil {
				_ = near.Close()
				continue
			}
			p.add(near.(*net.TCPConn), far.(*net.TCPConn))
			for from, to := range map[net.Conn]net.Conn{near: far, far: near} {
				running.Go(func() {
					_, _ = io.Copy(to, from)
					_ = to.Close()
				})
			}
		}
	})
	return p
}

func (p *Proxy) add(conns ...*net.TCPConn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.conns = append(p.conns, conns...); p.cut {
		p.reset()
	}
}

func (p *Proxy) reset() {
	for _, conn := range p.conns {
		_, _ = conn.SetLinger(0), conn.Close()
	}
	p.conns = nil
}

// Cut resets every connection, and each new one until Restore.
func (p *Proxy) Cut() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cut = true
	p.reset()
}

// Restore lets new connections through again.
func (p *Proxy) Restore() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cut = false
}

// Reset breaks every connection, and lets new ones through.
func (p *Proxy) Reset() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.reset()
}
