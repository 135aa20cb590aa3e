package kafka

import (
	"hash/crc32"
	"slices"
	"testing"

	"github.com/klauspost/compress/snappy"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// oldMessage encodes a message of format 0 or 1, whose time is 1000 plus its offset.
func oldMessage(format int8, offset int64, attributes int8, value []byte) []byte {
	encode := func(size, sum int32) []byte {
		if format == 0 {
			message := kmsg.MessageV0{Offset: offset, MessageSize: size, CRC: sum, Attributes: attributes, Value: value}
			return message.AppendTo(nil)
		}
		message := kmsg.MessageV1{Offset: offset, MessageSize: size, CRC: sum, Attributes: attributes, Value: value}
		message.Magic = 1
		message.Timestamp = 1000 + offset
		return message.AppendTo(nil)
	}
	draft := encode(0, 0)
	return encode(int32(len(draft)-entryPrefixBytes), int32(crc32.ChecksumIEEE(draft[formatAt:])))
}

// oldLog holds the values a to h at the offsets 0 to 7, in each of the old forms.
func oldLog() []byte {
	pack := func(format int8, first int64, values string) []byte {
		one := oldMessage(format, first, 0, []byte(values[:1]))
		other := oldMessage(format, first+1, 0, []byte(values[1:]))
		return snappy.Encode(nil, append(one, other...))
	}
	return slices.Concat(
		oldMessage(0, 0, 0, []byte("a")),
		oldMessage(0, 2, codecSnappy, pack(0, 1, "bc")),
		oldMessage(1, 3, 0, []byte("d")),
		oldMessage(1, 5, codecSnappy, pack(1, 0, "ef")),
		oldMessage(1, 7, codecSnappy|logAppendTimeBit, pack(1, 0, "gh")),
	)
}

func TestOldFormatsAreRead(t *testing.T) {
	whole := decode(Slice{End: 8, data: oldLog()})
	if !slices.Equal(whole.values, []string{"a", "b", "c", "d", "e", "f", "g", "h"}) ||
		!slices.Equal(whole.offsets, []int64{0, 1, 2, 3, 4, 5, 6, 7}) ||
		!slices.Equal(whole.millis, []int64{-1, -1, -1, 1003, 1000, 1001, 1007, 1007}) {
		t.Errorf("the whole log: %+v", whole)
	}
	if late := decode(Slice{From: 5, End: 8, data: oldLog()}); !slices.Equal(late.values, []string{"f", "g", "h"}) {
		t.Errorf("from inside a compressed message: %+v", late)
	}

	flipped := oldLog()
	flipped[len(flipped)-1] ^= 1
	damaged := decode(Slice{End: 8, data: flipped})
	if len(damaged.values) != 6 || !slices.Equal(damaged.damaged, [][2]int64{{6, 8}}) {
		t.Errorf("with the last message damaged: %+v", damaged)
	}
}
