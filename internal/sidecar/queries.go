package sidecar

import (
	"context"
	"os"
	"time"

	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/storage/checkpoint"
	"github.com/promcast/promcast/internal/teams/triggers"
)

// QueryOptions are for KEDA triggers that bring their own query.
type QueryOptions struct {
	Enable      bool
	Max         int
	ForgetAfter time.Duration
}

// queryBoard is the engine's board, on which triggers can start forecasts.
type queryBoard struct {
	view.Board
	*triggers.Set
}

// enableQueries lets the scaler's triggers start forecasts.
func (s *sidecar) enableQueries(store *checkpoint.Store) {
	options := triggers.Options{
		Logger: s.Logger, MaxQueries: s.GRPC.Queries.Max, ForgetAfter: s.GRPC.Queries.ForgetAfter, NamespaceLabel: s.Kubernetes.NamespaceLabel,
	}
	if s.Shard.Count > 1 {
		options.Shard = &s.Shard.Index
	}
	set := triggers.New(options)
	s.sources = append(s.sources, set)
	apply := func(dropped []string) {
		s.reloader.refresh()
		// Each edit of a trigger leaves a checkpoint behind. The archive can rebuild it.
		for i := 0; i < len(dropped) && store != nil; i++ {
			_ = os.Remove(store.Path(dropped[i])) // there may be none
		}
	}
	s.scalerBoard = view.QueryBoard(queryBoard{s.engine, set})
	s.watchers = append(s.watchers, func(ctx context.Context) { set.Run(ctx, apply) })
}
