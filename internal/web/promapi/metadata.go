package promapi

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/common/version"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/query/selector"
)

const maxSelectors = 32

// eachMatch visits the labels of the series that each match[] picks, or of all without one.
func (r *request) eachMatch(visit func(labels.Labels) error) error {
	start, startErr := r.time("start", time.UnixMilli(earliest))
	_, endErr := r.time("end", time.UnixMilli(latest))
	if err := errors.Join(startErr, endErr); err != nil {
		return err
	}
	texts := r.http.Form["match[]"]
	if len(texts) > maxSelectors {
		return invalid("match[] is given %d times, and the limit is %d", len(texts), maxSelectors)
	} else if len(texts) == 0 {
		texts = []string{""}
	}
	for _, text := range texts {
		matchers, err := selector.Parse(text)
		if err != nil {
			return invalid("invalid parameter \"match[]\": %w", err)
		}
		err = r.eachSelection(matchers, start, func(s *selection) error {
			return s.eachLabelSet(func(series labels.Labels) error { return cmp.Or(visit(series), r.Check()) })
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *request) listSeries() (*response, error) {
	if len(r.http.Form["match[]"]) == 0 {
		return nil, invalid("no match[] parameter provided")
	}
	all := []labels.Labels{}
	err := r.eachMatch(func(series labels.Labels) error {
		all = append(all, series)
		return r.hold(samplesInLabels)
	})
	if err != nil {
		return nil, err
	}
	slices.SortFunc(all, labels.Compare)
	if all, err = truncated(r, slices.CompactFunc(all, labels.Equal)); err != nil {
		return nil, err
	}
	text := []byte("[")
	for i, series := range all {
		if i > 0 {
			text = append(text, ',')
		}
		encoded, err := series.MarshalJSON()
		if err := cmp.Or(err, r.Check()); err != nil {
			return nil, err
		}
		text = append(text, encoded...)
	}
	return success([][]byte{append(text, ']')}, r.warnings)
}

func (r *request) labelNames() (*response, error) {
	return r.distinct(func(l labels.Label) string { return l.Name })
}

func (r *request) labelValues() (*response, error) {
	name := r.http.PathValue("name")
	if strings.HasPrefix(name, "U__") {
		name = model.UnescapeName(name, model.ValueEncodingEscaping)
	}
	return r.distinct(func(l labels.Label) string {
		if l.Name == name {
			return l.Value
		}
		return ""
	})
}

// distinct lists what part gives for the labels of all matches, but for the empty text.
func (r *request) distinct(part func(labels.Label) string) (*response, error) {
	found := map[string]bool{}
	err := r.eachMatch(func(series labels.Labels) error {
		series.Range(func(l labels.Label) { found[part(l)] = true })
		return nil
	})
	if err != nil {
		return nil, err
	}
	delete(found, "")
	all := slices.AppendSeq([]string{}, maps.Keys(found))
	slices.Sort(all)
	if all, err = truncated(r, all); err != nil {
		return nil, err
	}
	return success(all, r.warnings)
}

func (r *request) metadata() (*response, error) {
	wanted := r.http.Form.Get("metric")
	listed := slices.DeleteFunc(slices.Clone(metrics), func(m metric) bool { return wanted != "" && wanted != m.name })
	if !strings.HasPrefix(r.http.Form.Get("limit"), "-") { // here a negative limit is none
		var err error
		if listed, err = truncated(r, listed); err != nil {
			return nil, err
		}
	}
	all := map[string][]map[string]string{}
	for _, m := range listed {
		all[m.name] = []map[string]string{{"type": "gauge", "help": m.help, "unit": ""}}
	}
	return success(all, nil)
}

func (r *request) buildInfo() (*response, error) {
	return success(map[string]string{
		"application": "promcast", "version": cmp.Or(version.Version, "0.0.0"), "revision": version.GetRevision(), "branch": version.Branch,
		"buildUser": version.BuildUser, "buildDate": version.BuildDate, "goVersion": version.GoVersion,
	}, nil)
}
