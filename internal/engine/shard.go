package engine

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"

	"github.com/promcast/promcast/internal/config"
)

const maxShards = 1024

// Shard is one of Count processes that split the forecasts. The zero value runs them all.
type Shard struct {
	Index, Count int
}

// ParseShard reads "i/n", or "auto/n" for the index that ends the host name, as
// it does in a StatefulSet.
func ParseShard(text, hostname string) (Shard, error) {
	indexText, countText, _ := strings.Cut(text, "/")
	count, err := strconv.Atoi(countText)
	if err != nil || count < 1 || count > maxShards {
		return Shard{}, fmt.Errorf("shard %q is not i/n or auto/n with n from 1 to %d", text, maxShards)
	}
	if indexText == "auto" {
		host, _, _ := strings.Cut(hostname, ".")
		indexText = host[strings.LastIndex(host, "-")+1:]
		if _, err := strconv.Atoi(indexText); err != nil {
			return Shard{}, fmt.Errorf("shard %q needs a host name that ends in an ordinal, such as promcast-0, but it is %q", text, hostname)
		}
	}
	index, err := strconv.Atoi(indexText)
	if err != nil || index < 0 || index >= count {
		return Shard{}, fmt.Errorf("shard %q has the index %q, where 0 to %d is allowed", text, indexText, count-1)
	}
	return Shard{Index: index, Count: count}, nil
}

func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, max(s.Count, 1)) }

// owner picks a forecast's shard by rendezvous hash, so that one more shard
// moves only the forecasts that it takes. Processes of different versions must
// agree, so the hash can never change.
func (s Shard) owner(f *config.Forecast) (Shard, error) {
	switch {
	case s.Count == 0:
		return s, nil
	case f.Shard >= s.Count:
		return s, fmt.Errorf("it is pinned to shard %d, but --shard=%s has only shards 0 to %d", f.Shard, s, s.Count-1)
	case f.Shard >= 0:
		return Shard{Index: f.Shard, Count: s.Count}, nil
	}
	owner, best := Shard{Count: s.Count}, uint64(0)
	for index := range s.Count {
		sum := sha256.Sum256(fmt.Appendf(nil, "%d/%s", index, f.Name))
		if score := binary.BigEndian.Uint64(sum[:]); score > best {
			owner.Index, best = index, score
		}
	}
	return owner, nil
}
