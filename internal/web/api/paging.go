package api

import "math"

const defaultPage, maxPage = 100, 1000

// paging is the part of a list that the parameters limit and offset ask for.
type paging struct{ size, offset int }

func (r *request) page() (p paging, err error) {
	if p.size, err = r.integer("limit", defaultPage, maxPage); err == nil {
		p.offset, err = r.integer("offset", 0, math.MaxInt32)
	}
	return p, err
}

func pageOf[T any](all []T, p paging) []T {
	rest := all[min(p.offset, len(all)):]
	return rest[:min(p.size, len(rest))]
}
