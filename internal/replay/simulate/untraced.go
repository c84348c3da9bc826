package simulate

import "slices"

// WithoutTraces returns a copy as it would be with no TracePoints.
func (o Outcome) WithoutTraces() *Outcome {
	o.Traces, o.AsConfigured, o.EqualCost = nil, slices.Clone(o.AsConfigured), slices.Clone(o.EqualCost)
	for _, runs := range [][]Run{o.AsConfigured, o.EqualCost} {
		for i := range runs {
			runs[i].ReadyReplicas = nil
		}
	}
	return &o
}
