package keda_test

import (
	"fmt"
	"log/slog"
	"math"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/promcast/promcast/export/keda"
	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/testing/kedatest"
	"github.com/promcast/promcast/internal/testing/testcert"
	"github.com/promcast/promcast/internal/testing/viewtest"
)

type change = func(*view.Forecast, *view.Series)

func blind(f *view.Forecast, _ *view.Series) {
	f.Loading, f.Series, f.ReadError = true, nil, "connection refused"
}

// holding serves a demand from before its reads began to fail.
func holding(demand float64) change {
	return func(f *view.Forecast, s *view.Series) {
		f.ReadError, s.Observed, s.Demand, s.LastDemand = "timeout", demand, demand, demand
	}
}

// replicas runs a scaler for each change. All have all as their peers.
func replicas(t *testing.T, options keda.Options, changes ...change) []string {
	t.Helper()
	listeners := make([]net.Listener, len(changes))
	addresses := make([]string, len(changes))
	for i := range changes {
		listeners[i] = listen(t)
		addresses[i] = listeners[i].Addr().String()
		options.Peers += "," + addresses[i]
	}
	for i, c := range changes {
		serveOn(t, listeners[i], viewtest.NewBoard(shop(c)), options)
	}
	return addresses
}

func is(value float64, active bool) func(kedatest.Answer, error) bool {
	return func(got kedatest.Answer, err error) bool {
		return err == nil && got == kedatest.Answer{Metric: "promcast-shop", Value: value, Target: 100, Active: active}
	}
}

func failsWith(code codes.Code, message string) func(kedatest.Answer, error) bool {
	return func(_ kedatest.Answer, err error) bool {
		return status.Code(err) == code && strings.Contains(err.Error(), message)
	}
}

func TestOneHealthyReplicaIsEnough(t *testing.T) {
	for name, test := range map[string]struct {
		replicas []change
		want     func(kedatest.Answer, error) bool
	}{
		"blind":            {[]change{blind, nil}, is(250, true)},
		"stale":            {[]change{aged(time.Hour), nil}, is(250, true)},
		"holding too few":  {[]change{holding(10), nil}, is(250, true)},
		"holding too many": {[]change{blind, holding(900), nil}, is(250, true)},
		"a read hangs": {[]change{func(f *view.Forecast, s *view.Series) {
			f.Config.Learner.StaleAfter = 5 * time.Minute
			viewtest.Aged(s, 3*time.Minute).Demand = 900
		}, nil}, is(250, true)},
		"incomplete": {[]change{func(_ *view.Forecast, s *view.Series) { s.Observed, s.Demand = math.NaN(), 900 }, nil}, is(250, true)},
		"warming up": {[]change{func(_ *view.Forecast, s *view.Series) {
			s.Status, s.Demand, s.LastDemand = forecast.WarmingUp, 125, 125
		}, nil}, is(250, true)},
		"an older configuration": {[]change{func(f *view.Forecast, _ *view.Series) { f.Config.Name = "store" }, nil}, is(250, true)},
		"another shard":          {[]change{func(f *view.Forecast, _ *view.Series) { f.Owner, f.Series = "1/2", nil }, blind, nil}, is(250, true)},
		"idle may sleep":         {[]change{blind, idle(0)}, is(0, false)},
		"a backlog keeps it awake": {[]change{blind, func(f *view.Forecast, s *view.Series) {
			idle(0)(f, s)
			s.Backlog, s.Demand = 30, 0.1
		}}, is(0.1, true)},

		"none is current, so the larger counts": {[]change{holding(10), blind, holding(900)}, is(900, true)},
		"all are blind, so KEDA falls back":     {[]change{blind, blind, blind}, failsWith(codes.Unavailable, "connection refused")},
	} {
		t.Run(name, func(t *testing.T) {
			client := kedatest.RoundRobin(t, replicas(t, keda.Options{}, test.replicas...))
			if err := kedatest.EvaluateMany(t.Context(), client, object("selector", cart), test.want); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestPeersAreAskedOnceAndKEDAAloneIsCounted(t *testing.T) {
	first, second, listener := watch(t, slog.LevelInfo), watch(t, slog.LevelInfo), listen(t)
	second.Peers = listener.Addr().String()
	board := viewtest.NewBoard(shop(blind))
	address, _ := serve(t, board, second.Options)
	first.Peers = address
	address, _ = serveOn(t, listener, viewtest.NewBoard(shop(blind)), first.Options)
	client := kedatest.Connect(t, address)

	_, err := kedatest.Evaluate(t.Context(), client, object())
	expectError(t, err, codes.Unavailable, "connection refused")
	board.Publish(shop(nil))
	if got, err := kedatest.Evaluate(t.Context(), client, object()); !is(310, true)(got, err) {
		t.Errorf("got %+v, %v", got, err)
	}
	const asked, calls = "promcast_keda_peer_requests_total", "promcast_keda_requests_total"
	got := fmt.Sprint(first.count(asked, "unanswered"), first.count(asked, "answered"), first.count(calls, "Unavailable"),
		second.count(asked, "unanswered"), second.count(calls, "Unavailable"), second.count(calls, "OK"))
	if got != "1 2 1 0 0 0" || strings.Contains(first.logged(), "Cannot ask") {
		t.Errorf("the counts are %s, and the log:\n%s", got, first.logged())
	}
}

func TestAPeerThatHangsOrIsGoneIsPassedOver(t *testing.T) {
	t.Parallel()
	hung, gone := listen(t), listen(t)
	gone.Close()
	w := watch(t, slog.LevelInfo)
	w.Peers = fmt.Sprintf("%s, %s, unknown.test:9978", hung.Addr(), gone.Addr())
	address, _ := serve(t, viewtest.NewBoard(shop(holding(900))), w.Options)
	if got, err := kedatest.Evaluate(t.Context(), kedatest.Connect(t, address), object("selector", cart)); !is(900, true)(got, err) {
		t.Errorf("got %+v, %v", got, err)
	}
	if logged := w.logged(); strings.Count(logged, "Cannot ask") != 3 || !strings.Contains(logged, "DeadlineExceeded") {
		t.Errorf("the log is:\n%s", logged)
	}

	addresses := replicas(t, keda.Options{Peers: w.Peers}, blind, nil)
	if err := kedatest.EvaluateMany(t.Context(), kedatest.RoundRobin(t, addresses), object(), is(310, true)); err != nil {
		t.Error(err)
	}
}

// pods runs a blind and a healthy replica on one port, and returns it.
func pods(t *testing.T, peerHost string) (port string) {
	t.Helper()
	first := listen(t)
	_, port, _ = net.SplitHostPort(first.Addr().String())
	second, err := net.Listen("tcp", "127.0.0.2:"+port)
	if err != nil {
		t.Skip("this machine has no second loopback address:", err)
	}
	var options keda.Options
	if peerHost != "" {
		options.Peers = peerHost + ":" + port
	}
	serveOn(t, first, viewtest.NewBoard(shop(blind)), options)
	serveOn(t, second, viewtest.NewBoard(shop(nil)), options)
	return port
}

func TestPeersAreFoundThroughAHeadlessService(t *testing.T) {
	both := []netip.Addr{netip.MustParseAddr("127.0.0.1"), netip.MustParseAddr("127.0.0.2")}
	keda.Hosts.Store("promcast.test", both)
	keda.Hosts.Store("other.test", both[1:])
	alone := failsWith(codes.Unavailable, "connection refused")
	for name, test := range map[string]struct {
		peerHost, scalerHost string
		want                 func(kedatest.Answer, error) bool
	}{
		"by its option":                    {"promcast.test", "unknown.test", is(310, true)},
		"by the trigger":                   {"", "dns:///promcast.test", is(310, true)},
		"not by a name that leaves it out": {"", "other.test", alone},
		"not by the trigger if it is told": {"127.0.0.1", "promcast.test", alone},
	} {
		t.Run(name, func(t *testing.T) {
			port := pods(t, test.peerHost)
			got, err := kedatest.Evaluate(t.Context(), kedatest.Connect(t, "127.0.0.1:"+port), object("scalerAddress", test.scalerHost+":"+port))
			if !test.want(got, err) {
				t.Errorf("got %+v, %v", got, err)
			}
		})
	}
	t.Run("not on another port", func(t *testing.T) {
		healthy, _ := serve(t, viewtest.NewBoard(shop(nil)), keda.Options{})
		if got, err := kedatest.Evaluate(t.Context(), connect(t, viewtest.NewBoard(shop(blind))), object("scalerAddress", healthy)); !alone(got, err) {
			t.Errorf("got %+v, %v", got, err)
		}
	})
}

func TestPeersUseTheScalersTLS(t *testing.T) {
	identity := func() testcert.Identity { return testcert.New(t, t.TempDir()) }
	authority, stranger := identity(), identity()
	shared, first, second := identity(), authority.Issue(t, t.TempDir()), authority.Issue(t, t.TempDir())
	with := func(id testcert.Identity, clientCA string) keda.Options {
		return keda.Options{CertFile: id.CertFile, KeyFile: id.KeyFile, ClientCAFile: clientCA}
	}
	for name, test := range map[string]struct {
		own     testcert.Identity
		ownCA   string
		peer    keda.Options
		trusted bool
	}{
		"one certificate":                    {shared, "", with(shared, ""), true},
		"one that the client CA never saw":   {shared, authority.CertFile, with(shared, authority.CertFile), true},
		"one each, from the client CA":       {first, authority.CertFile, with(second, authority.CertFile), true},
		"a stranger is not believed":         {first, authority.CertFile, with(stranger, ""), false},
		"a stranger gets no answer":          {stranger, authority.CertFile, with(second, authority.CertFile), false},
		"a peer without TLS is not believed": {shared, "", keda.Options{}, false},
	} {
		t.Run(name, func(t *testing.T) {
			peer, _ := serve(t, viewtest.NewBoard(shop(nil)), test.peer)
			options := with(test.own, test.ownCA)
			options.Peers = peer
			address, _ := serve(t, viewtest.NewBoard(shop(blind)), options)
			client := kedatest.Connect(t, address, grpc.WithTransportCredentials(trusting(test.own, authority.Certificate)))
			want := failsWith(codes.Unavailable, "still being read")
			if test.trusted {
				want = is(310, true)
			}
			if got, err := kedatest.Evaluate(t.Context(), client, object()); !want(got, err) {
				t.Errorf("got %+v, %v", got, err)
			}
		})
	}
}

func TestAStreamAtABlindReplicaHearsItsPeer(t *testing.T) {
	stream, err := kedatest.Connect(t, replicas(t, keda.Options{}, blind, idle(0))[0]).StreamIsActive(t.Context(), object("selector", cart))
	if err != nil {
		t.Fatal(err)
	}
	if got, err := stream.Recv(); err != nil || got.Result {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestABadPeerFailsAtStart(t *testing.T) {
	for _, peer := range []string{"promcast", ":9978", "promcast:grpc", "promcast:0", "http://promcast:9978"} {
		if _, err := keda.NewServer(viewtest.NewBoard(), keda.Options{Peers: peer}); err == nil || !strings.Contains(err.Error(), "not host:port") {
			t.Errorf("%s gives %v", peer, err)
		}
	}
}
