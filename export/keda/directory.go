package keda

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc/peer"
)

const (
	// addressKey is KEDA's own key for the scaler's host:port.
	addressKey = "scalerAddress"

	maxPeers     = 64
	maxHosts     = 64
	maxHostBytes = 253

	lookupInterval = 5 * time.Second
	lookupTimeout  = 5 * time.Second
	// lookupWait is how long a call waits for new addresses when it has earlier ones.
	lookupWait = 200 * time.Millisecond
)

// lookUpHost is a variable for tests, which have no DNS.
var lookUpHost = func(ctx context.Context, host string) ([]netip.Addr, error) {
	return net.DefaultResolver.LookupNetIP(ctx, "ip", host)
}

// peerName stands for every address of its host.
type peerName struct {
	host string
	port uint16
}

// peerAddress is one replica. Its certificate may be made out to the host.
type peerAddress struct{ host, address string }

// directory finds the other replicas.
type directory struct {
	names []peerName

	mu      sync.Mutex // orders the start of lookups
	lookups *boundedMap[string, *lookup]
}

// lookup is one DNS query. Its results may be read once done is closed.
type lookup struct {
	started time.Time
	earlier []netip.Addr
	done    chan struct{}

	addresses []netip.Addr // earlier, after an error
	err       error
}

func newDirectory(list string) (*directory, error) {
	peers := strings.Fields(strings.ReplaceAll(list, ",", " "))
	if len(peers) > maxHosts {
		return nil, fmt.Errorf("the KEDA scaler has %d peers, and the limit is %d", len(peers), maxHosts)
	}
	d := &directory{lookups: newBoundedMap[string, *lookup](maxHosts)}
	for _, text := range peers {
		name, ok := parsePeerName(text)
		if !ok {
			return nil, fmt.Errorf("the KEDA scaler's peer %.300q is not host:port, such as promcast.monitoring.svc:9978", text)
		}
		d.names = append(d.names, name)
	}
	return d, nil
}

func parsePeerName(text string) (peerName, bool) {
	host, portText, splitErr := net.SplitHostPort(strings.TrimPrefix(text, "dns:///"))
	port, portErr := strconv.ParseUint(portText, 10, 16)
	return peerName{host, uint16(port)}, splitErr == nil && portErr == nil && port > 0 && host != "" && len(host) <= maxHostBytes
}

// namesFor falls back on the name by which KEDA knows the replicas.
func (d *directory) namesFor(given metadata, self netip.AddrPort) []peerName {
	if len(d.names) > 0 {
		return d.names
	}
	if name, ok := parsePeerName(given.keys[addressKey]); ok && name.port == self.Port() {
		return []peerName{name}
	}
	return nil
}

// refresh keeps the addresses up to date, and does not wait for them.
func (d *directory) refresh(ctx context.Context, given metadata) {
	for _, name := range d.namesFor(given, localAddress(ctx)) {
		d.lookUp(name.host)
	}
}

// find returns the replicas other than this one. After an error it still returns those that it knows.
func (d *directory) find(ctx context.Context, given metadata) (found []peerAddress, err error) {
	d.refresh(ctx, given)
	self := localAddress(ctx)
	for _, name := range d.namesFor(given, self) {
		addresses, lookupErr := d.lookUp(name.host).await(ctx)
		err = errors.Join(err, lookupErr)
		// A caller must not be able to send promcast to just any host.
		if len(d.names) == 0 && !slices.Contains(addresses, self.Addr()) {
			continue
		}
		for _, address := range addresses {
			if other := netip.AddrPortFrom(address, name.port); other != self && len(found) < maxPeers {
				found = append(found, peerAddress{name.host, other.String()})
			}
		}
	}
	return found, err
}

// localAddress is the address at which a call arrived; zero if that is not one of IP.
func localAddress(ctx context.Context) netip.AddrPort {
	if caller, ok := peer.FromContext(ctx); ok {
		if local, ok := caller.LocalAddr.(*net.TCPAddr); ok {
			return netip.AddrPortFrom(local.AddrPort().Addr().Unmap(), local.AddrPort().Port())
		}
	}
	return netip.AddrPort{}
}

// lookUp returns the newest lookup of a host, and starts another if that is old.
func (d *directory) lookUp(host string) *lookup {
	d.mu.Lock()
	defer d.mu.Unlock()
	next := &lookup{started: time.Now(), done: make(chan struct{})}
	if last, known := d.lookups.get(host); known {
		if !last.isOutdated() {
			return last
		}
		next.earlier = last.addresses
	}
	d.lookups.put(host, next)
	go next.run(host)
	return next
}

func (l *lookup) isOutdated() bool {
	select {
	case <-l.done:
		return time.Since(l.started) > lookupInterval
	default:
		return false
	}
}

func (l *lookup) run(host string) {
	defer close(l.done)
	ctx, cancel := context.WithTimeout(context.Background(), lookupTimeout)
	defer cancel()
	found, err := lookUpHost(ctx, host)
	if err != nil {
		l.addresses, l.err = l.earlier, err
		return
	}
	for _, address := range found {
		l.addresses = append(l.addresses, address.Unmap())
	}
}

func (l *lookup) await(ctx context.Context) ([]netip.Addr, error) {
	var timeout <-chan time.Time
	if len(l.earlier) > 0 {
		timeout = time.After(time.Until(l.started.Add(lookupWait)))
	}
	select {
	case <-l.done:
	case <-timeout:
	case <-ctx.Done():
	}
	select {
	case <-l.done:
		return l.addresses, l.err
	default:
		return l.earlier, ctx.Err()
	}
}
