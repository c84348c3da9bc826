package nn

import (
	"math"
	"slices"

	"github.com/promcast/promcast/internal/vector"
)

// Attention describes multi-head attention over a batch of sequences.
type Attention struct {
	Sequences, Heads int
	// Causal hides later keys from each query.
	Causal bool
	// Factor above 0 selects the ProbSparse attention of Informer (Zhou et al.):
	// only the Factor·⌈ln L⌉ queries with the most uneven scores, on as many
	// sampled keys, attend. The others take the mean of the values.
	Factor int
}

// sparseCount is how many of length queries, keys or lags are kept.
func sparseCount(factor, length int) int {
	if factor == 0 {
		return length
	}
	return min(length, max(1, factor*int(math.Ceil(math.Log(float64(length))))))
}

// head is the part of an attention that belongs to one head of one sequence.
type head struct {
	out           *Tensor
	sequence, col int
	width         int
	causal        bool
	scale         float32
	active        []int         // the queries that attend, in order
	weights       vector.Matrix // their attention to each key
}

func headOf(out *Tensor, n int) head {
	sequences, heads, count := out.sizes[0], out.sizes[1], out.sizes[2]
	width, keys := out.Cols/heads, out.b.Rows/sequences
	return head{
		out: out, sequence: n / heads, col: n % heads * width, width: width, causal: out.sizes[3] == 1,
		scale:   1 / float32(math.Sqrt(float64(width))),
		active:  out.indices[n*count:][:count],
		weights: vector.Dense(out.saved[n*count*keys:][:count*keys], count, keys),
	}
}

func (h *head) part(m vector.Matrix) vector.Matrix {
	length := m.Rows / h.out.sizes[0]
	return m.Block(h.sequence*length, length, h.col, h.width)
}

// Attend returns, for each query, a mix of the values of its sequence.
func (t *Tape) Attend(queries, keys, values *Tensor, a Attention) *Tensor {
	require(sameShape(keys, values) && queries.Cols == keys.Cols && keys.Cols%a.Heads == 0 && (!a.Causal || queries.Rows == keys.Rows),
		"Attend", queries, keys, values)
	out := t.result(queries.Rows, values.Cols, queries, keys, values, func(t *Tape, out *Tensor) {
		for n := range out.sizes[0] * out.sizes[1] {
			h := headOf(out, n)
			h.backward(t)
		}
	})
	count := sparseCount(a.Factor, queries.Rows/a.Sequences)
	out.sizes = [4]int{a.Sequences, a.Heads, count, 0}
	if a.Causal {
		out.sizes[3] = 1
	}
	out.indices, out.saved = t.Indices(a.Sequences*a.Heads*count), t.floats.zeroed(a.Heads*count*keys.Rows)
	sample := t.Indices(sparseCount(a.Factor, keys.Rows/a.Sequences))
	for i := range sample {
		sample[i] = t.below(keys.Rows / a.Sequences)
	}
	for n := range a.Sequences * a.Heads {
		h := headOf(out, n)
		h.chooseQueries(t, sample)
		h.forward(t)
	}
	return out
}

// chooseQueries ranks queries by the largest minus the mean of their scores on the sampled keys.
func (h *head) chooseQueries(t *Tape, sample []int) {
	queries := h.part(h.out.a.values())
	if len(h.active) == queries.Rows {
		for i := range h.active {
			h.active[i] = i
		}
		return
	}
	defer t.floats.release(t.floats.mark())
	scores := t.temporary(len(sample), queries.Rows)
	addProduct(t, scores, t.pick(h.part(h.out.b.values()), sample, 1), queries.Transposed())
	sparsity, excess := t.floats.zeroed(queries.Rows), t.floats.zeroed(queries.Rows)
	copy(sparsity, scores.Row(0))
	for i := 1; i < scores.Rows; i++ {
		vector.AddScaled(scores.Row(0), scores.Row(i), 1)
		copy(excess, scores.Row(i))
		vector.AddScaled(excess, sparsity, -1)
		vector.ReLU(excess, excess)
		vector.AddScaled(sparsity, excess, 1)
	}
	vector.AddScaled(sparsity, scores.Row(0), -1/float32(scores.Rows))
	largest(h.active, sparsity)
	slices.Sort(h.active)
}

// largest fills top with the positions of the largest scores, largest first.
func largest(top []int, scores []float32) {
	for i, score := range scores {
		at := min(i, len(top))
		for ; at > 0 && score > scores[top[at-1]]; at-- {
			if at < len(top) {
				top[at] = top[at-1]
			}
		}
		if at < len(top) {
			top[at] = i
		}
	}
}

func (t *Tape) temporary(rows, cols int) vector.Matrix {
	return vector.Dense(t.floats.zeroed(rows*cols), rows, cols)
}

// pick copies the listed rows of m, scaled.
func (t *Tape) pick(m vector.Matrix, rows []int, scale float32) vector.Matrix {
	picked := t.temporary(len(rows), m.Cols)
	for i, row := range rows {
		vector.AddScaled(picked.Row(i), m.Row(row), scale)
	}
	return picked
}

func (h *head) forward(t *Tape) {
	defer t.floats.release(t.floats.mark())
	values, out := h.part(h.out.c.values()), h.part(h.out.values())
	addProduct(t, h.weights, t.pick(h.part(h.out.a.values()), h.active, h.scale), h.part(h.out.b.values()).Transposed())
	for i, query := range h.active {
		visible := h.weights.Row(i)
		if h.causal {
			clear(visible[query+1:])
			visible = visible[:query+1]
		}
		vector.Softmax(visible)
	}
	if len(h.active) < out.Rows {
		h.addMeans(t, out, values)
	}
	mixed := t.temporary(len(h.active), h.width)
	addProduct(t, mixed, h.weights, values)
	for i, query := range h.active {
		copy(out.Row(query), mixed.Row(i))
	}
}

// addMeans adds to each row of dst the mean of the rows of src that it may see.
func (h *head) addMeans(t *Tape, dst, src vector.Matrix) {
	if !h.causal {
		t.addToEveryRow(dst, src, 1/float32(src.Rows))
		return
	}
	total := t.floats.zeroed(h.width)
	for i := range dst.Rows {
		vector.AddScaled(total, src.Row(i), 1)
		vector.AddScaled(dst.Row(i), total, 1/float32(i+1))
	}
}

func (h *head) addMeansBack(t *Tape, dSrc, dDst vector.Matrix) {
	if !h.causal {
		t.addToEveryRow(dSrc, dDst, 1/float32(dSrc.Rows))
		return
	}
	total := t.floats.zeroed(h.width)
	for i := dDst.Rows - 1; i >= 0; i-- {
		vector.AddScaled(total, dDst.Row(i), 1/float32(i+1))
		vector.AddScaled(dSrc.Row(i), total, 1)
	}
}

// addToEveryRow adds the scaled sum of the rows of src to every row of dst.
func (t *Tape) addToEveryRow(dst, src vector.Matrix, scale float32) {
	total := t.temporary(1, src.Cols)
	addProduct(t, total, t.onesColumn(src.Rows).Transposed(), src)
	for i := range total.Data {
		total.Data[i] *= scale
	}
	addProduct(t, dst, t.onesColumn(dst.Rows), total)
}

func (h *head) backward(t *Tape) {
	defer t.floats.release(t.floats.mark())
	queries, keys, values := h.out.a, h.out.b, h.out.c
	require(learns(queries) && learns(keys) && learns(values), "Attend with a constant", queries, keys, values)
	dOut, dValues := h.part(h.out.gradients()), h.part(values.gradients())
	dMixed := t.pick(dOut, h.active, 1)
	addProduct(t, dValues, h.weights.Transposed(), dMixed)
	if len(h.active) < dOut.Rows {
		// What the active queries received did not come from the means.
		for _, query := range h.active {
			clear(dOut.Row(query))
		}
		h.addMeansBack(t, dValues, dOut)
	}

	dWeights, dScores := t.temporary(h.weights.Rows, h.weights.Cols), t.temporary(h.weights.Rows, h.weights.Cols)
	addProduct(t, dWeights, dMixed, h.part(values.values()).Transposed())
	for i := range h.active {
		softmaxBack(dScores.Row(i), h.weights.Row(i), dWeights.Row(i))
	}
	addProduct(t, h.part(keys.gradients()), dScores.Transposed(), t.pick(h.part(queries.values()), h.active, h.scale))
	dPicked, dQueries := t.temporary(len(h.active), h.width), h.part(queries.gradients())
	addProduct(t, dPicked, dScores, h.part(keys.values()))
	for i, query := range h.active {
		vector.AddScaled(dQueries.Row(query), dPicked.Row(i), h.scale)
	}
}
