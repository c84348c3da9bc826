package remoteread

import (
	"errors"

	"google.golang.org/protobuf/encoding/protowire"
)

var errMalformed = errors.New("the answer is not a valid remote read message")

// field is a field of a protobuf message: bytes or a number, as its type has it.
type field struct {
	id     protowire.Number
	number uint64
	bytes  []byte
}

// eachField walks a message in place. Generated code would copy all of it
// before any limit could be checked.
func eachField(message []byte, visit func(field) error) error {
	for len(message) > 0 {
		id, kind, n := protowire.ConsumeTag(message)
		if n < 0 {
			return errMalformed
		}
		message = message[n:]
		f := field{id: id}
		switch kind {
		case protowire.VarintType:
			f.number, n = protowire.ConsumeVarint(message)
		case protowire.Fixed64Type:
			f.number, n = protowire.ConsumeFixed64(message)
		case protowire.BytesType:
			f.bytes, n = protowire.ConsumeBytes(message)
		default:
			n = protowire.ConsumeFieldValue(id, kind, message)
		}
		if n < 0 {
			return errMalformed
		}
		message = message[n:]
		if err := visit(f); err != nil {
			return err
		}
	}
	return nil
}

// eachOf visits the messages in a repeated field.
func eachOf(message []byte, id protowire.Number, visit func([]byte) error) error {
	return eachField(message, func(f field) error {
		if f.id != id {
			return nil
		}
		return visit(f.bytes)
	})
}

// twoFields returns the fields with the given numbers; a missing one is zero.
func twoFields(message []byte, firstID, secondID protowire.Number) (first, second field, err error) {
	err = eachField(message, func(f field) error {
		switch f.id {
		case firstID:
			first = f
		case secondID:
			second = f
		}
		return nil
	})
	return first, second, err
}

// Field numbers of prompb/remote.proto and prompb/types.proto.
const (
	frameSeries, frameQueryIndex   = 1, 2
	responseResults                = 1
	resultSeries                   = 1
	seriesLabels                   = 1
	seriesChunks                   = 2
	seriesSamples, seriesHistogram = 2, 4
	labelName, labelValue          = 1, 2
	chunkEncoding, chunkData       = 3, 4
	sampleValue, sampleTime        = 1, 2
)
