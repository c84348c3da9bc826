package nn

import "github.com/promcast/promcast/internal/vector"

// AutoCorrelate is the mechanism of Autoformer (Wu et al.). For each sequence
// it finds the factor·⌈ln L⌉ circular lags at which queries and keys agree most,
// over all channels, and mixes the values rolled by those lags.
func (t *Tape) AutoCorrelate(queries, keys, values *Tensor, sequences, factor int) *Tensor {
	require(sameShape(queries, keys) && sameShape(keys, values), "AutoCorrelate", queries, keys, values)
	out := t.result(values.Rows, values.Cols, queries, keys, values, autoCorrelateBack)
	length := values.Rows / sequences
	count, size := sparseCount(factor, length), length*values.Cols
	out.sizes[0], out.sizes[1] = sequences, count
	out.indices, out.saved = t.Indices(sequences*count), t.floats.zeroed(sequences*count)
	for s := range sequences {
		lags, weights := out.indices[s*count:][:count], out.saved[s*count:][:count]
		t.strongestLags(lags, weights, queries.values().Sequence(s, length), keys.values().Sequence(s, length))
		for i, lag := range lags {
			addRolled(out.Data[s*size:][:size], values.Data[s*size:][:size], lag*values.Cols, weights[i])
		}
	}
	return out
}

// strongestLags sums the diagonals of one matrix product, which at these
// lengths is quicker than the Fourier transform and gives the same correlations.
func (t *Tape) strongestLags(lags []int, weights []float32, queries, keys vector.Matrix) {
	defer t.floats.release(t.floats.mark())
	length := queries.Rows
	products, diagonals := t.temporary(length, length), t.floats.zeroed(2*length)
	addProduct(t, products, keys, queries.Transposed())
	for i := range length {
		vector.AddScaled(diagonals[length-i:][:length], products.Row(i), correlationScale(length, keys.Cols))
	}
	correlations := diagonals[length:]
	vector.AddScaled(correlations, diagonals, 1)
	largest(lags, correlations)
	for i, lag := range lags {
		weights[i] = correlations[lag]
	}
	vector.Softmax(weights)
}

func correlationScale(length, channels int) float32 { return 1 / float32(length*channels) }

// addRolled adds scale·x[i+shift] to dst[i], wrapping around.
func addRolled(dst, x []float32, shift int, scale float32) {
	vector.AddScaled(dst[:len(x)-shift], x[shift:], scale)
	vector.AddScaled(dst[len(x)-shift:], x, scale)
}

func autoCorrelateBack(t *Tape, out *Tensor) {
	queries, keys, values := out.a, out.b, out.c
	require(learns(queries) && learns(keys) && learns(values), "AutoCorrelate with a constant", queries, keys, values)
	sequences, count := out.sizes[0], out.sizes[1]
	size := len(out.Data) / sequences
	for s := range sequences {
		part := func(data []float32) []float32 { return data[s*size:][:size] }
		lags, weights := out.indices[s*count:][:count], out.saved[s*count:][:count]
		dOut, dWeights, dScores := part(out.Grad), t.floats.zeroed(count), t.floats.zeroed(count)
		for i, lag := range lags {
			shift := lag * out.Cols
			dWeights[i] = vector.Dot(dOut[:size-shift], part(values.Data)[shift:]) + vector.Dot(dOut[size-shift:], part(values.Data))
			addRolled(part(values.Grad), dOut, size-shift, weights[i])
		}
		softmaxBack(dScores, weights, dWeights)
		for i, lag := range lags {
			shift, scale := lag*out.Cols, dScores[i]*correlationScale(out.Rows/sequences, out.Cols)
			addRolled(part(keys.Grad), part(queries.Data), shift, scale)
			addRolled(part(queries.Grad), part(keys.Data), size-shift, scale)
		}
	}
}
