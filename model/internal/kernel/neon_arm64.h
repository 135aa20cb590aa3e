// What the NEON kernels share. They use ARMv8.0 alone, which every arm64 CPU has.

// The Go assembler lacks these instructions, so each is written as its encoding
// in the Arm Architecture Reference Manual. Operands come in Go's order, and
// are the numbers of V registers: VFSUB(1, 2, 3) is V3 = V2 − V1.
#define ENCODE(opcode, m, n, d) WORD $(opcode | (m)<<16 | (n)<<5 | (d))

// On four floats.
#define VFADD(m, n, d)  ENCODE(0x4E20D400, m, n, d) // d = n + m
#define VFSUB(m, n, d)  ENCODE(0x4EA0D400, m, n, d) // d = n − m
#define VFMUL(m, n, d)  ENCODE(0x6E20DC00, m, n, d) // d = n × m
#define VFDIV(m, n, d)  ENCODE(0x6E20FC00, m, n, d) // d = n / m
#define VFMAX(m, n, d)  ENCODE(0x4E20F400, m, n, d) // d = max(n, m)
#define VFMIN(m, n, d)  ENCODE(0x4EA0F400, m, n, d) // d = min(n, m)
#define VFADDP(m, n, d) ENCODE(0x6E20D400, m, n, d) // d = n0+n1, n2+n3, m0+m1, m2+m3
#define VFCMGT(m, n, d) ENCODE(0x6EA0E400, m, n, d) // d = all ones where n > m
#define VSCVTF(n, d)    ENCODE(0x4E21D800, 0, n, d) // d = float32(n), from int32

// On signed integers, with results twice as wide as the operands.
#define VSMULL(m, n, d)  ENCODE(0x0E20C000, m, n, d) // d = n × m, of the first eight bytes
#define VSMULL2(m, n, d) ENCODE(0x4E20C000, m, n, d) // d = n × m, of the last eight bytes
#define VSMLAL(m, n, d)  ENCODE(0x0E208000, m, n, d) // d += n × m, of the first eight bytes
#define VSMLAL2(m, n, d) ENCODE(0x4E208000, m, n, d) // d += n × m, of the last eight bytes
#define VSADALP(n, d)    ENCODE(0x4E606800, 0, n, d) // d += n0+n1, n2+n3, n4+n5, n6+n7, of int16

// A chunk is what one pass of a loop over a row covers: 16 floats, in four registers.
#define CHUNK_BYTES 64
#define CHUNK       [V0.S4, V1.S4, V2.S4, V3.S4]
#define OTHER_CHUNK [V4.S4, V5.S4, V6.S4, V7.S4]

// LOAD and STORE move a chunk, and leave the pointer after it.
#define LOAD(pointer, chunk)  VLD1.P CHUNK_BYTES(pointer), chunk
#define STORE(chunk, pointer) VST1.P chunk, CHUNK_BYTES(pointer)

// NEXT_CHUNK ends a loop over a row. It counts down the bytes that remain.
#define NEXT_CHUNK(remaining, loop) \
	SUBS $CHUNK_BYTES, remaining; \
	BGT  loop

#define CLEAR(a, b, c, d) \
	VMOVI $0, a.B16; \
	VMOVI $0, b.B16; \
	VMOVI $0, c.B16; \
	VMOVI $0, d.B16

// ADD_SCALED adds factor × CHUNK to four sums.
#define ADD_SCALED(factor, a, b, c, d) \
	VFMLA V0.S4, factor.S4, a.S4; \
	VFMLA V1.S4, factor.S4, b.S4; \
	VFMLA V2.S4, factor.S4, c.S4; \
	VFMLA V3.S4, factor.S4, d.S4

// ADD_PRODUCTS adds CHUNK × OTHER_CHUNK to two sums, so that two additions can overlap.
#define ADD_PRODUCTS(a, b) \
	VFMLA V0.S4, V4.S4, a.S4; \
	VFMLA V1.S4, V5.S4, b.S4; \
	VFMLA V2.S4, V6.S4, a.S4; \
	VFMLA V3.S4, V7.S4, b.S4

// TOTAL leaves the sum of the elements of two registers, given by number, in each element of the first.
#define TOTAL(a, b) \
	VFADD(b, a, a);  \
	VFADDP(a, a, a); \
	VFADDP(a, a, a)
