// Package kubernetes turns Forecast resources into forecasts, and reports on them in their status.
package kubernetes

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-logr/logr"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/client-go/dynamic"
	"k8s.io/client-go/tools/cache"
	"k8s.io/client-go/tools/clientcmd"
	"k8s.io/klog/v2"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/teams"
)

// settleTime gathers the changes of one kubectl apply into one reload.
const settleTime = 200 * time.Millisecond

var resource = schema.GroupVersionResource{Group: "promcast.io", Version: "v1alpha1", Resource: "forecasts"}

// Options say which resources to watch.
type Options struct {
	Enable bool
	// Kubeconfig is empty inside a cluster.
	Kubeconfig string
	// Namespaces is empty for all.
	Namespaces []string
	// NamespaceLabel, if set, confines the expressions of each resource to series that have its namespace in this label.
	NamespaceLabel string
}

func (o Options) team(main *config.Config, namespace string) config.Team {
	return config.Team{
		Name: "the namespace " + namespace, Namespace: namespace, TeamLimits: main.TeamLimits, ConfineLabel: o.NamespaceLabel, ConfineValue: namespace,
	}
}

// Watcher is a teams.Source.
type Watcher struct {
	options Options
	logger  *slog.Logger
	client  dynamic.NamespaceableResourceInterface
	// informers are by namespace; the one for all has the empty name.
	informers map[string]cache.SharedIndexInformer
	changed   chan struct{}
}

// NewWatcher reads the credentials, but does not yet call the API server.
func NewWatcher(options Options, logger *slog.Logger) (*Watcher, error) {
	rest, err := clientcmd.NewNonInteractiveDeferredLoadingClientConfig(
		&clientcmd.ClientConfigLoadingRules{ExplicitPath: options.Kubeconfig}, &clientcmd.ConfigOverrides{}).ClientConfig()
	if err != nil {
		return nil, fmt.Errorf("outside a cluster, --kubernetes.enable needs a valid --kubernetes.kubeconfig: %w", err)
	}
	rest.UserAgent, rest.QPS, rest.Burst = "promcast", 20, 50
	client, err := dynamic.NewForConfig(rest)
	if err != nil {
		return nil, err
	}
	w := &Watcher{
		options: options, logger: logger, client: client.Resource(resource),
		informers: map[string]cache.SharedIndexInformer{}, changed: make(chan struct{}, 1),
	}
	namespaces := options.Namespaces
	if len(namespaces) == 0 {
		namespaces = []string{metav1.NamespaceAll}
	}
	for _, namespace := range namespaces {
		if w.informers[namespace], err = w.newInformer(w.client.Namespace(namespace)); err != nil {
			return nil, err
		}
	}
	return w, nil
}

func (w *Watcher) newInformer(client dynamic.ResourceInterface) (cache.SharedIndexInformer, error) {
	informer := cache.NewSharedIndexInformer(&cache.ListWatch{
		ListWithContextFunc: func(ctx context.Context, options metav1.ListOptions) (runtime.Object, error) {
			return client.List(ctx, options)
		},
		WatchFuncWithContext: client.Watch,
	}, &unstructured.Unstructured{}, 0, nil)
	_, err := informer.AddEventHandler(cache.ResourceEventHandlerFuncs{
		AddFunc:    func(any) { w.noteChange() },
		DeleteFunc: func(any) { w.noteChange() },
		UpdateFunc: func(before, after any) {
			if a, b := before.(metav1.Object), after.(metav1.Object); a.GetGeneration() != b.GetGeneration() || a.GetUID() != b.GetUID() {
				w.noteChange()
			}
		},
	})
	return informer, err
}

func (w *Watcher) noteChange() {
	select {
	case w.changed <- struct{}{}:
	default:
	}
}

// Run calls refresh after each change, and keeps the statuses up to date, until ctx ends.
func (w *Watcher) Run(ctx context.Context, refresh func(), set *teams.Set, board view.Board) {
	ctx = klog.NewContext(ctx, logr.FromSlogHandler(w.logger.Handler()))
	var tasks sync.WaitGroup
	defer tasks.Wait()
	for _, informer := range w.informers {
		tasks.Go(func() { informer.RunWithContext(ctx) })
		tasks.Go(func() {
			// Resources that were deleted while promcast was down give no event.
			if cache.WaitForCacheSync(ctx.Done(), informer.HasSynced) {
				w.noteChange()
			}
		})
	}
	tasks.Go(func() { newReporter(w, set, board).run(ctx) })
	for {
		select {
		case <-ctx.Done():
			return
		case <-w.changed:
			time.Sleep(settleTime)
			refresh()
		}
	}
}

// Documents implements teams.Source. Until the API server has answered, the saved resources run.
func (w *Watcher) Documents(main *config.Config, saved []teams.Document) (docs []teams.Document) {
	for watched, informer := range w.informers {
		if informer.HasSynced() {
			for _, object := range objects(informer) {
				namespace, name := object.GetNamespace(), object.GetName()
				docs = append(docs, teams.Document{
					Key: keyOf(object), Name: teams.ResourceName(namespace, name), Text: specOf(object), Team: w.options.team(main, namespace),
				})
			}
			continue
		}
		for _, doc := range saved {
			if namespace, _, _ := strings.Cut(doc.ID, "/"); doc.Kind == teams.Resource && slices.Contains([]string{metav1.NamespaceAll, namespace}, watched) {
				doc.Team = w.options.team(main, namespace)
				docs = append(docs, doc)
			}
		}
	}
	return docs
}

func objects(informer cache.SharedIndexInformer) (all []*unstructured.Unstructured) {
	for _, item := range informer.GetStore().List() {
		all = append(all, item.(*unstructured.Unstructured))
	}
	return all
}

func keyOf(object metav1.Object) teams.Key {
	return teams.Key{Kind: teams.Resource, ID: object.GetNamespace() + "/" + object.GetName()}
}

func specOf(object *unstructured.Unstructured) []byte {
	text, _ := json.Marshal(object.Object["spec"]) // it came from JSON
	return text
}
