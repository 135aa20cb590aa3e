//go:build !purego

// The NEON kernel that screens a tile of a Sketch, 16 rows at a time. sketch.go has the layout.

#include "textflag.h"
#include "neon_arm64.h"

#define TILE_ROWS  64
#define TILE_BYTES (4*TILE_ROWS) // a word for each row

#define TILE      R0 // at the first octet of these 16 rows
#define PROBE     R1
#define OCTETS    R2
#define FIRST_ROW R3
#define RULED_OUT R4 // a bit for each row of the tile
#define TILE_AT   R5
#define PROBE_AT  R6
#define REMAINING R7 // octets
#define BITS      R8

// The registers that the encoded instructions name by number:
//
//	V4, V5    the probe's first and last four codes of an octet, four times over
//	V6-V9     scratch
//	V16-V19   the rows' sums
//	V20-V23   offset, unit, reach and floor
#define NIBBLES   V24
#define STEP_MASK V25
#define ROW_BITS  V26 // the bits of the next four rows, among these 16
#define OUT_BITS  V27 // those of the rows that are ruled out

// ADD_CODE_PRODUCTS adds four rows' eight codes, times the probe's, to their sums.
// A sum of four products is at most 4 × 15 × 127, so 16 bits hold it.
#define ADD_CODE_PRODUCTS(codes, sums) \
	VAND  NIBBLES.B16, codes.B16, V6.B16; \
	VUSHR $4, codes.B16, V7.B16;          \
	VSMULL(4, 6, 8);                      \
	VSMLAL(5, 7, 8);                      \
	VSMULL2(4, 6, 9);                     \
	VSMLAL2(5, 7, 9);                     \
	VADDP V9.H8, V8.H8, V8.H8;            \
	VSADALP(8, sums)

// RULE_OUT adds to OUT_BITS those of four rows whose bound is below the floor, which NaN is not.
// The bound, in V8, is (sum − offset) × unit × step + reach × the error's length.
#define RULE_OUT(scales, sums) \
	VAND  STEP_MASK.B16, scales.B16, V6.B16;  \
	VSHL  $16, scales.S4, V7.S4;              \
	VSCVTF(sums, 8);                          \
	VFSUB(20, 8, 8);                          \
	VFMUL(21, 8, 8);                          \
	VFMUL(6, 8, 8);                           \
	VFMLA V22.S4, V7.S4, V8.S4;               \
	VFCMGT(8, 23, 8);                         \
	VAND  ROW_BITS.B16, V8.B16, V8.B16;       \
	VORR  V8.B16, OUT_BITS.B16, OUT_BITS.B16; \
	VSHL  $4, ROW_BITS.S4, ROW_BITS.S4

// func screenNEON(tile *uint32, probe *int8, octets int, offset, unit, reach, floor float32) uint64
TEXT ·screenNEON(SB), NOSPLIT, $0-48
	MOVD  tile+0(FP), TILE
	MOVD  probe+8(FP), PROBE
	MOVD  octets+16(FP), OCTETS
	FMOVS offset+24(FP), F20
	FMOVS unit+28(FP), F21
	FMOVS reach+32(FP), F22
	FMOVS floor+36(FP), F23
	VDUP  V20.S[0], V20.S4
	VDUP  V21.S[0], V21.S4
	VDUP  V22.S[0], V22.S4
	VDUP  V23.S[0], V23.S4
	VMOVI $0x0F, NIBBLES.B16
	VMOVQ $0xFFFF0000FFFF0000, $0xFFFF0000FFFF0000, STEP_MASK
	MOVD  ZR, FIRST_ROW
	MOVD  ZR, RULED_OUT

sixteenRows:
	MOVD TILE, TILE_AT
	MOVD PROBE, PROBE_AT
	MOVD OCTETS, REMAINING
	CLEAR(V16, V17, V18, V19)

octet:
	PRFM    (8*TILE_BYTES)(TILE_AT), PLDL1KEEP
	VLD1    (TILE_AT), CHUNK
	VLD2R.P 8(PROBE_AT), [V4.S4, V5.S4]
	ADD_CODE_PRODUCTS(V0, 16)
	ADD_CODE_PRODUCTS(V1, 17)
	ADD_CODE_PRODUCTS(V2, 18)
	ADD_CODE_PRODUCTS(V3, 19)
	ADD     $TILE_BYTES, TILE_AT
	SUBS    $1, REMAINING
	BGT     octet

	// The rows' scales follow their last octet.
	VLD1  (TILE_AT), CHUNK
	VMOVQ $0x0000000200000001, $0x0000000800000004, ROW_BITS // 1, 2, 4, 8
	VMOVI $0, OUT_BITS.B16
	RULE_OUT(V0, 16)
	RULE_OUT(V1, 17)
	RULE_OUT(V2, 18)
	RULE_OUT(V3, 19)
	VADDV OUT_BITS.S4, OUT_BITS
	VMOV  OUT_BITS.S[0], BITS
	LSL   FIRST_ROW, BITS
	ORR   BITS, RULED_OUT

	ADD $CHUNK_BYTES, TILE
	ADD $16, FIRST_ROW
	CMP $TILE_ROWS, FIRST_ROW
	BLT sixteenRows

	MVN  RULED_OUT, BITS
	MOVD BITS, ret+40(FP)
	RET
