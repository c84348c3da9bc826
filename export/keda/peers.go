package keda

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	grpcmetadata "google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

const (
	// peerTimeout is short, since KEDA sets no deadline and the HPA waits for it.
	peerTimeout = time.Second
	// A peer that did not answer in time is not waited for again within peerBackoff, unless there is no other answer.
	peerBackoff = 10 * time.Second
	// peerIdle is how long an unused connection is kept.
	peerIdle       = time.Minute
	maxConnections = 4 * maxPeers

	// askedByPeerHeader marks a call that must not be passed on, so that there are no loops.
	askedByPeerHeader = "promcast-asked-by-peer"
	// answerTrailer is on each reply to such a call, and says whether it is current.
	answerTrailer = "promcast-answer"
	currentAnswer = "current"
	otherAnswer   = "not-current"
)

// answer is what one replica says to one call: a value, a target, or 1 for active.
type answer struct {
	value   float64
	current bool
	err     error
}

// better prefers a current answer. Of two others it takes the larger, which scales down less.
func (a answer) better(other answer) answer {
	if other.err == nil && (a.err != nil || other.current || other.value > a.value) {
		return other
	}
	return a
}

// peers let a replica answer for another. KEDA goes round all replicas, and
// would otherwise fail whenever it meets one that cannot read.
type peers struct {
	directory *directory
	transport *transport
	observer  *observer

	mu          sync.Mutex
	connections map[peerAddress]*connection // nil once closed
}

type connection struct {
	*grpc.ClientConn
	used     time.Time // under peers.mu
	timedOut atomic.Pointer[time.Time]
}

func newPeers(directory *directory, transport *transport, observer *observer) *peers {
	return &peers{directory: directory, transport: transport, observer: observer, connections: map[peerAddress]*connection{}}
}

func fromPeer(ctx context.Context) bool {
	return len(grpcmetadata.ValueFromIncomingContext(ctx, askedByPeerHeader)) > 0
}

// improve returns the replica's own answer if that is current, and otherwise
// the best that any replica has. If none has one, it keeps its own error.
func (p *peers) improve(ctx context.Context, own answer, given metadata, call peerCall) answer {
	if fromPeer(ctx) {
		kind := otherAnswer
		if own.current {
			kind = currentAnswer
		}
		_ = grpc.SetTrailer(ctx, grpcmetadata.Pairs(answerTrailer, kind)) // fails only if the peer has gone
		return own
	}
	if own.current {
		p.directory.refresh(ctx, given) // DNS may fail together with the reads
		return own
	}
	ctx, cancel := context.WithTimeout(grpcmetadata.AppendToOutgoingContext(ctx, askedByPeerHeader, "true"), peerTimeout)
	defer cancel()
	addresses, err := p.directory.find(ctx, given)
	if err != nil {
		p.observer.peerError("DNS", err)
	}
	answers := make(chan answer, len(addresses))
	for _, address := range addresses {
		go func() { answers <- p.ask(ctx, address, given, call, own.err == nil) }()
	}
	best := own
	for range addresses {
		if best = best.better(<-answers); best.current {
			break
		}
	}
	if len(addresses) > 0 {
		p.observer.askedPeers(best.current || best.err == nil && own.err != nil)
	}
	return best
}

func (p *peers) ask(ctx context.Context, address peerAddress, given metadata, call peerCall, optional bool) answer {
	c, err := p.connect(address)
	if err != nil {
		return answer{err: err}
	}
	if at := c.timedOut.Load(); optional && at != nil && time.Since(*at) < peerBackoff {
		return answer{err: context.DeadlineExceeded}
	}
	var trailer grpcmetadata.MD
	value, err := call(ctx, pb.NewExternalScalerClient(c), given.forPeer(), grpc.Trailer(&trailer))
	kind := trailer.Get(answerTrailer)
	if status.Code(err) == codes.DeadlineExceeded {
		c.timedOut.Store(new(time.Now()))
	}
	if err != nil && len(kind) == 0 && status.Code(err) != codes.Canceled {
		p.observer.peerError(address.address, err)
	}
	return answer{value, err == nil && len(kind) == 1 && kind[0] == currentAnswer, err}
}

func (p *peers) connect(address peerAddress) (*connection, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.connections == nil {
		return nil, errors.New("promcast is stopping")
	}
	if c := p.connections[address]; c != nil {
		c.used = time.Now()
		return c, nil
	}
	for other, c := range p.connections {
		if time.Since(c.used) > peerIdle {
			c.Close()
			delete(p.connections, other)
		}
	}
	if len(p.connections) >= maxConnections {
		return nil, fmt.Errorf("there are %d peers already", maxConnections)
	}
	client, err := grpc.NewClient("passthrough:///"+address.address,
		grpc.WithTransportCredentials(p.transport.forPeer(address.host)), grpc.WithNoProxy(), grpc.WithIdleTimeout(peerIdle),
		// By default gRPC would pass over a peer for up to two minutes after it has come back.
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff: backoff.Config{BaseDelay: 100 * time.Millisecond, Multiplier: 2, MaxDelay: time.Second}, MinConnectTimeout: 2 * peerTimeout,
		}))
	if err != nil {
		return nil, err
	}
	p.connections[address] = &connection{ClientConn: client, used: time.Now()}
	return p.connections[address], nil
}

func (p *peers) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, c := range p.connections {
		c.Close()
	}
	p.connections = nil
}
