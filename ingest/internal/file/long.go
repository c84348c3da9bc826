package file

import (
	"regexp"
	"slices"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
)

// maxLabelColumns bounds the columns that name the series of a row.
const maxLabelColumns = 100

// splitByLabels handles a table with a row for each series and time, such as
// time,service,value. Any other table stays one block.
func (t *table) splitByLabels(whole *block, others []int) ([]*block, error) {
	if len(others) == 0 || len(others) > maxLabelColumns || !timesRepeat(whole.times) && !slices.ContainsFunc(others, t.namesSeries) {
		return []*block{whole}, nil
	}
	others = slices.DeleteFunc(others, func(column int) bool {
		return notesHeading.MatchString(t.headings[column]) || !t.cellsRepeat(column)
	})
	var names []labels.Labels
	rows := map[string][]int{}
	builder := labels.NewBuilder(labels.EmptyLabels())
	for i := range t.data {
		builder.Reset(labels.EmptyLabels())
		for _, column := range others {
			builder.Set(shorten(t.name(column, len(t.headings))), shorten(t.at(i, column)))
		}
		name := builder.Labels()
		key := string(name.Bytes(nil))
		if rows[key] == nil {
			if names = append(names, name); len(names)*len(whole.columns) > maxSeries {
				return nil, errTooManySeries
			}
		}
		rows[key] = append(rows[key], i)
	}
	blocks := make([]*block, len(names))
	for i, name := range names {
		blocks[i] = whole.pick(rows[string(name.Bytes(nil))])
		for c := range blocks[i].columns {
			column := &blocks[i].columns[c]
			builder.Reset(column.Labels)
			if len(whole.columns) == 1 && !name.IsEmpty() && column.Labels.Get(model.MetricNameLabel) == valueHeading {
				builder.Del(model.MetricNameLabel)
			}
			name.Range(func(label labels.Label) { builder.Set(label.Name, label.Value) })
			column.Labels = builder.Labels()
		}
	}
	return blocks, nil
}

// notesHeading marks words about a row. As a label, they would take that row out of its series.
var notesHeading = regexp.MustCompile(`(?i)^(note|comment|remark|annotation)s?$`)

var seriesHeading = regexp.MustCompile(`(?i)^(__name__|metric|series|job|instance|service|pod|host)$`)

// namesSeries finds the labels of series that follow one another, and so share few times.
func (t *table) namesSeries(column int) bool {
	if !seriesHeading.MatchString(t.headings[column]) {
		return false
	}
	return slices.ContainsFunc(t.data, func(row int32) bool { return t.cell(int(row), column) != t.at(0, column) })
}

// timesRepeat is true of more repeats than a changed clock or a doubled row explains.
func timesRepeat(times []int64) bool {
	sorted := slices.Clone(times)
	slices.Sort(sorted)
	return len(slices.Compact(sorted)) <= len(times)*3/4
}

// cellsRepeat tells a label from a row number or a second measurement.
func (t *table) cellsRepeat(column int) bool {
	seen := map[string]bool{}
	for i := range t.data {
		if seen[t.at(i, column)] = true; len(seen) > len(t.data)/2 {
			return false
		}
	}
	return kindOf(t.at(0, column)) != dateText
}
