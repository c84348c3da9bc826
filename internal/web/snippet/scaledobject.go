package snippet

import "strconv"

// Examples stand in for what promcast cannot know.
const (
	someWorkload = "my-service"
	someScaler   = "promcast.monitoring.svc:9978"
)

// ScaledObject is KEDA's resource for one workload with one trigger.
type ScaledObject struct {
	MinReplicas, MaxReplicas int
	// FallbackReplicas apply while the trigger fails.
	FallbackReplicas int
	// ScaleDownWindowSeconds, if set, replaces the HPA's default.
	ScaleDownWindowSeconds *int
	Trigger                Mapping
}

// YAML returns the manifest.
func (o ScaledObject) YAML() (string, error) {
	spec := Mapping{
		{"scaleTargetRef", Mapping{{"name", someWorkload}}},
		{"minReplicaCount", o.MinReplicas},
		{"maxReplicaCount", o.MaxReplicas},
		{"fallback", Mapping{{"failureThreshold", 3}, {"replicas", o.FallbackReplicas}, {"behavior", "currentReplicasIfHigher"}}},
	}
	if o.ScaleDownWindowSeconds != nil {
		behavior := Mapping{{"scaleDown", Mapping{{"stabilizationWindowSeconds", *o.ScaleDownWindowSeconds}}}}
		spec = append(spec, Field{"advanced", Mapping{{"horizontalPodAutoscalerConfig", Mapping{{"behavior", behavior}}}}})
	}
	return Mapping{
		{"apiVersion", "keda.sh/v1alpha1"}, {"kind", "ScaledObject"}, {"metadata", Mapping{{"name", someWorkload}}},
		{"spec", append(spec, Field{"triggers", []Mapping{o.Trigger}})},
	}.YAML()
}

// ForecastTrigger asks promcast about the series of a forecast that a selector
// picks. target is Threshold or ReplicasSignal.
func ForecastTrigger(forecast, selector string, target Field) Mapping {
	metadata := Mapping{{"scalerAddress", someScaler}, {"forecast", forecast}}
	if selector != "{}" {
		metadata = append(metadata, Field{"selector", selector})
	}
	return Mapping{{"type", "external-push"}, {"metadata", append(metadata, target)}}
}

// Threshold makes a trigger aim at a load per replica.
func Threshold(perReplica float64) Field {
	return Field{"threshold", strconv.FormatFloat(perReplica, 'f', -1, 64)}
}

// ReplicasSignal leaves the number of replicas to the forecast's policy.
func ReplicasSignal() Field { return Field{"signal", "replicas"} }
