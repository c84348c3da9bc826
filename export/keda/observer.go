package keda

import (
	"context"
	"fmt"
	"log/slog"
	"path"
	"sync"
	"time"

	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"google.golang.org/grpc"
	"google.golang.org/grpc/status"
)

const (
	// KEDA asks every few seconds, so each fault is logged once in logInterval, and at most maxLogLines of them.
	logInterval = 10 * time.Minute
	maxLogLines = 1000
)

// The values of the label "result".
const (
	targetFailed      = "failed"
	targetSubstituted = "substituted"
	peerAnswered      = "answered"
	peerUnanswered    = "unanswered"
)

// observer counts and logs. It never logs a trigger's metadata, which may hold secrets.
type observer struct {
	logger                         *slog.Logger
	calls, targetErrors, peerCalls *prometheus.CounterVec

	mu     sync.Mutex
	since  time.Time
	logged map[string]bool
}

func newObserver(options Options) *observer {
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return promauto.With(options.Registerer).NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	o := &observer{
		logger: options.Logger,
		calls:  counter("promcast_keda_requests_total", "Calls that the KEDA scaler answered, by method and gRPC status code.", "method", "code"),
		targetErrors: counter("promcast_keda_target_errors_total",
			"Calls of GetMetricSpec for a trigger that has no target, by whether they failed or got a substitute.", "result"),
		peerCalls: counter("promcast_keda_peer_requests_total",
			"Calls for which other replicas were asked, by whether one of them knew better.", "result"),
	}
	// From 0, so that increase() sees the first.
	o.targetErrors.WithLabelValues(targetFailed)
	o.targetErrors.WithLabelValues(targetSubstituted)
	o.peerCalls.WithLabelValues(peerAnswered)
	o.peerCalls.WithLabelValues(peerUnanswered)
	return o
}

// intercept leaves out the calls of peers, since KEDA does not see their errors.
func (o *observer) intercept(ctx context.Context, request any, info *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
	reply, err := handle(ctx, request)
	if _, ours := info.Server.(*scaler); !ours || fromPeer(ctx) {
		return reply, err
	}
	o.calls.WithLabelValues(path.Base(info.FullMethod), status.Code(err).String()).Inc()
	if asked, ok := request.(*pb.GetMetricsRequest); ok && err != nil {
		o.log(slog.LevelWarn, "Gave KEDA an error instead of a value", "scaled_object", nameOf(asked.GetScaledObjectRef()), err)
	}
	return reply, err
}

func (o *observer) targetError(ctx context.Context, object *pb.ScaledObjectRef, result string, cause error) {
	if fromPeer(ctx) {
		return
	}
	o.targetErrors.WithLabelValues(result).Inc()
	message := "A KEDA trigger has no target: GetMetricSpec gave a substitute, so that its fallback works"
	if result == targetFailed {
		message = "A KEDA trigger has no target: GetMetricSpec failed, so its workload is frozen and has no fallback"
	}
	o.log(slog.LevelError, message, "scaled_object", nameOf(object), cause)
}

func (o *observer) askedPeers(answered bool) {
	result := peerUnanswered
	if answered {
		result = peerAnswered
	}
	o.peerCalls.WithLabelValues(result).Inc()
}

func (o *observer) peerError(peer string, err error) {
	o.log(slog.LevelWarn, "Cannot ask another replica on behalf of KEDA", "peer", peer, err)
}

// log repeats a line only at the level debug.
func (o *observer) log(level slog.Level, message, key, subject string, err error) {
	failure := status.Convert(err)
	if !o.isNew(fmt.Sprint(message, subject, failure.Code())) {
		level = slog.LevelDebug
	}
	o.logger.Log(context.Background(), level, message, key, subject, "code", failure.Code(), "err", failure.Message())
}

func (o *observer) isNew(fault string) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	if time.Since(o.since) > logInterval {
		o.since, o.logged = time.Now(), map[string]bool{}
	}
	if o.logged[fault] || len(o.logged) >= maxLogLines {
		return false
	}
	o.logged[fault] = true
	return true
}

func nameOf(object *pb.ScaledObjectRef) string {
	return fmt.Sprintf("%.63s/%.253s", object.GetNamespace(), object.GetName())
}
