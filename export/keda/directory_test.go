package keda

import (
	"context"
	"fmt"
	"net/netip"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// Hosts is all the DNS that the tests have. It holds a []netip.Addr for each name.
var Hosts sync.Map

func init() {
	lookUpHost = func(_ context.Context, host string) ([]netip.Addr, error) {
		if address, err := netip.ParseAddr(host); err == nil {
			return []netip.Addr{address}, nil
		}
		if addresses, known := Hosts.Load(host); known {
			return addresses.([]netip.Addr), nil
		}
		return nil, fmt.Errorf("no such host: %s", host)
	}
}

func TestDirectoryFollowsDNSAndOutlastsIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const host = "changing.test"
		d, err := newDirectory(host + ":9978")
		if err != nil {
			t.Fatal(err)
		}
		expect := func(want string, wantErr bool) {
			t.Helper()
			if found, err := d.find(t.Context(), metadata{}); len(found) != 1 || found[0].address != want || (err != nil) != wantErr {
				t.Errorf("found %v, %v; want %s", found, err, want)
			}
			time.Sleep(2 * lookupInterval)
		}
		for _, pod := range []string{"127.0.0.2", "127.0.0.3"} {
			Hosts.Store(host, []netip.Addr{netip.MustParseAddr(pod)})
			expect(pod+":9978", false)
		}
		Hosts.Delete(host)
		expect("127.0.0.3:9978", true)
	})
}
