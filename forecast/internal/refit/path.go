package refit

// Walker forecasts by feeding on its own forecasts.
type Walker interface {
	// Rewind goes back to the last observed step.
	Rewind()
	// Next forecasts one step further.
	Next() float64
}

// Path spares a Walker from walking the near steps twice. Far steps are not
// kept, so that memory does not grow with the horizon.
type Path struct {
	near   [256]float64
	kept   int
	walked int
	last   float64
}

// Forget must be called when the Walker has observed a step.
func (p *Path) Forget() { p.kept, p.walked = 0, 0 }

// At returns the Walker's forecast for that many steps ahead, from 1.
func (p *Path) At(w Walker, ahead int) float64 {
	if ahead <= p.kept {
		return p.near[ahead-1]
	}
	if p.walked == 0 || ahead < p.walked {
		w.Rewind()
		p.walked = 0
	}
	for ; p.walked < ahead; p.walked++ {
		p.last = w.Next()
		if p.walked < len(p.near) {
			p.near[p.walked] = p.last
		}
	}
	p.kept = min(p.walked, len(p.near))
	return p.last
}
