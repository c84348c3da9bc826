package compose

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/bands"
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/ledger"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// MostGuests bounds the models that can join a host.
const MostGuests = 8

// leastMemory is how many forecasts a guest's record covers at least.
const leastMemory = 200

// Host is the model that guests join.
type Host interface {
	model.Model
	model.Quantiler
	model.Follower
	model.Mixture
	model.Seasonal
}

// Guest is a named member of a Panel.
type Guest struct {
	Name  string
	Model model.Model
}

// Panel is a host with guests, each of which has only the weight that its
// issued forecasts have earned against the host's.
type Panel struct {
	Host
	guests   []Guest
	horizons ledger.Horizons
	trials   []trial
}

// trial compares the guests with the host at one horizon, each on the steps where both answered.
type trial struct {
	open               ledger.Ledger
	count, guest, host []float64
	memory             float64
}

// NewPanel returns a Panel of at most MostGuests guests.
func NewPanel(env model.Env, host Host, guests []Guest) *Panel {
	p := &Panel{Host: host, guests: guests, horizons: ledger.NewHorizons(env.Calendar, env.Reach)}
	for _, ahead := range p.horizons {
		n, open := len(guests), ledger.New(ahead, len(guests))
		memory := max(leastMemory, 2*env.Calendar.Steps(calendar.Day)/open.Stride())
		p.trials = append(p.trials, trial{open, make([]float64, n), make([]float64, n), make([]float64, n), float64(memory)})
	}
	return p
}

// Replace is CarryOver for the guest of that name, which keeps its record.
func (p *Panel) Replace(name string, m model.Model) {
	for g := range p.guests {
		if p.guests[g].Name == name {
			p.guests[g].Model = CarryOver(p.guests[g].Model, m)
		}
	}
}

// Observe implements model.Model.
func (p *Panel) Observe(index int64, value float64) {
	p.Host.Observe(index, value)
	p.try(index, value)
}

// Follow implements model.Follower. The guests see a gap.
func (p *Panel) Follow(index int64, value float64) {
	p.Host.Follow(index, value)
	p.try(index, math.NaN())
}

func (p *Panel) try(index int64, value float64) {
	for _, guest := range p.guests {
		guest.Model.Observe(index, value)
	}
	for i, ahead := range p.horizons {
		t := &p.trials[i]
		if host, offsets := t.open.Due(index); numeric.Known(value - host) {
			t.add(value-host, offsets)
		}
		if !numeric.Known(value) || !t.open.Issuing() {
			continue
		}
		host := p.Host.Predict(ahead)
		offsets := t.open.Issue(host)
		for g, guest := range p.guests {
			offsets[g] = numeric.ToHalf(guest.Model.Predict(ahead) - host)
		}
	}
}

func (t *trial) add(hostMiss float64, offsets []numeric.Half) {
	for g, offset := range offsets {
		if miss := math.Abs(hostMiss - offset.Float()); miss < math.MaxFloat64 {
			t.count[g]++
			rate := numeric.Rate(t.count[g], t.memory)
			t.guest[g] += rate * (miss - t.guest[g])
			t.host[g] += rate * (math.Abs(hostMiss) - t.host[g])
		}
	}
}

// vote returns each guest's share and forecast; the host has the remaining share.
func (p *Panel) vote(ahead int) (shares, medians [MostGuests]float64) {
	t := &p.trials[p.horizons.Nearest(ahead)]
	total := 1.0
	for g, guest := range p.guests {
		if t.count[g] < leastTrials || t.host[g] == 0 {
			continue
		}
		if median := guest.Model.Predict(ahead); math.Abs(median) < math.MaxFloat64 {
			shares[g], medians[g] = sharpen(t.host[g]/t.guest[g]), median
			total += shares[g]
		}
	}
	for g := range p.guests {
		shares[g] /= total
	}
	return shares, medians
}

// Peak implements model.Quantiler. The guests move the host's band.
func (p *Panel) Peak(from, to int) bands.Band {
	band := p.Host.Peak(from, to)
	host := band.Median
	if from < to {
		host = p.Host.Predict(to)
	}
	band.Median += p.pull(to, host)
	return band
}

// Predict implements model.Model.
func (p *Panel) Predict(ahead int) float64 {
	host := p.Host.Predict(ahead)
	return host + p.pull(ahead, host)
}

// pull is how far the guests move the host's median.
func (p *Panel) pull(ahead int, host float64) (pull float64) {
	shares, medians := p.vote(ahead)
	for g := range p.guests {
		pull += shares[g] * (medians[g] - host)
	}
	return pull
}

// Weights implements model.Mixture.
func (p *Panel) Weights(dst []model.Weight, ahead int) []model.Weight {
	shares, _ := p.vote(ahead)
	hostShare := 1.0
	for g, guest := range p.guests {
		dst = append(dst, model.Weight{Member: guest.Name, Share: shares[g]})
		hostShare -= shares[g]
	}
	first := len(dst)
	dst = p.Host.Weights(dst, ahead)
	for i := first; i < len(dst); i++ {
		dst[i].Share *= max(hostShare, 0)
	}
	return dst
}

// Fit implements model.Model.
func (p *Panel) Fit() model.Fit {
	for _, guest := range p.guests {
		if fit := guest.Model.Fit(); fit != nil {
			return fit
		}
	}
	return p.Host.Fit()
}

// State implements model.Model.
func (p *Panel) State(c *codec.Codec) {
	p.Host.State(c)
	for _, guest := range p.guests {
		guest.Model.State(c)
	}
	for i := range p.trials {
		t := &p.trials[i]
		t.open.State(c)
		c.Floats(t.count, t.guest, t.host)
	}
}
