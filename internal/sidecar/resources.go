package sidecar

import (
	"context"
	"errors"

	"github.com/promcast/promcast/internal/teams/kubernetes"
)

// enableResources lets Forecast resources start forecasts, if that is asked for.
func (s *sidecar) enableResources() error {
	if k := s.Kubernetes; !k.Enable && (k.Kubeconfig != "" || len(k.Namespaces) > 0) {
		return errors.New("--kubernetes.kubeconfig and --kubernetes.namespace need --kubernetes.enable")
	} else if !k.Enable {
		return nil
	}
	watcher, err := kubernetes.NewWatcher(s.Kubernetes, s.Logger)
	if err != nil {
		return err
	}
	s.sources = append(s.sources, watcher)
	s.watchers = append(s.watchers, func(ctx context.Context) { watcher.Run(ctx, s.reloader.refresh, s.teams, s.engine) })
	return nil
}
