//go:build !purego

// The NEON kernels on the rows of a matrix that an index lists. Each takes the
// rows four at a time, and the rest one by one. Widths are in bytes.

#include "textflag.h"
#include "neon_arm64.h"

// The arguments. Those with an entry for each listed row move on with the list.
#define X          R0
#define Y          R1
#define MATRIX     R2
#define WIDTH      R3
#define INDEX      R4
#define OUT        R5
#define TARGETS    R6
#define WEIGHTS    R7
#define COUNT      R8 // of rows that remain
#define PREFETCHES R9 // of rows that remain below prefetchLimit

// A pass across the rows: its place in each, its place in x or y, and the bytes that remain.
#define ROW0      R10
#define ROW1      R11
#define ROW2      R12
#define ROW3      R13
#define VECTOR    R14
#define REMAINING R15

// ROWS_AHEAD is how far ahead a kernel prefetches. It is also in prefetchLimit.
#define ROWS_AHEAD 12

// FIND points at the row that is so many places on in the list.
#define FIND(places, row) \
	MOVW (4*(places))(INDEX), row; \
	MADD WIDTH, MATRIX, row, row

#define FIND_FOUR(places) \
	FIND(places, ROW0);   \
	FIND(places+1, ROW1); \
	FIND(places+2, ROW2); \
	FIND(places+3, ROW3)

// ADVANCE moves on in the list.
#define ADVANCE(rows) \
	ADD $(4*rows), INDEX; \
	SUB $rows, COUNT;     \
	SUB $rows, PREFETCHES

#define PREFETCH_CHUNK(row) \
	PRFM (row), PLDL1KEEP; \
	ADD  $CHUNK_BYTES, row

// PREFETCH_FOUR asks for four later rows, unless the list has reached prefetchLimit.
#define PREFETCH_FOUR \
	CMP  $0, PREFETCHES;             \
	BLE  prefetched;                 \
	FIND_FOUR(ROWS_AHEAD);           \
	MOVD WIDTH, REMAINING;           \
prefetch:                            \
	PREFETCH_CHUNK(ROW0);            \
	PREFETCH_CHUNK(ROW1);            \
	PREFETCH_CHUNK(ROW2);            \
	PREFETCH_CHUNK(ROW3);            \
	NEXT_CHUNK(REMAINING, prefetch); \
prefetched:

// START_PASS begins a pass across x or y.
#define START_PASS(vector) \
	MOVD vector, VECTOR; \
	MOVD WIDTH, REMAINING

// DOT_CHUNK adds a row's next chunk, times that of x, to the row's two sums.
#define DOT_CHUNK(row, a, b) \
	LOAD(row, CHUNK); \
	ADD_PRODUCTS(a, b)

// DOT_FOUR leaves the next four rows' inner products with x in the elements of V16.
// It adds in DOT_ONE's order, so a row's product does not depend on its place in the list.
#define DOT_FOUR \
	FIND_FOUR(0);                   \
	START_PASS(X);                  \
	CLEAR(V16, V17, V18, V19);      \
	CLEAR(V20, V21, V22, V23);      \
dotFour:                            \
	LOAD(VECTOR, OTHER_CHUNK);      \
	DOT_CHUNK(ROW0, V16, V17);      \
	DOT_CHUNK(ROW1, V18, V19);      \
	DOT_CHUNK(ROW2, V20, V21);      \
	DOT_CHUNK(ROW3, V22, V23);      \
	NEXT_CHUNK(REMAINING, dotFour); \
	VFADD(17, 16, 16);              \
	VFADD(19, 18, 18);              \
	VFADD(21, 20, 20);              \
	VFADD(23, 22, 22);              \
	VFADDP(18, 16, 16);             \
	VFADDP(22, 20, 20);             \
	VFADDP(20, 16, 16)

// DOT_ONE leaves the next row's inner product with x in each element of V16.
#define DOT_ONE \
	FIND(0, ROW0);                 \
	START_PASS(X);                 \
	VMOVI $0, V16.B16;             \
	VMOVI $0, V17.B16;             \
dotOne:                            \
	LOAD(VECTOR, OTHER_CHUNK);     \
	DOT_CHUNK(ROW0, V16, V17);     \
	NEXT_CHUNK(REMAINING, dotOne); \
	TOTAL(16, 17)

// ADD_CHUNK adds a row's next chunk, times its weight, to that of y.
#define ADD_CHUNK(row, weight) \
	LOAD(row, CHUNK); \
	ADD_SCALED(weight, V4, V5, V6, V7)

// ADD_FOUR adds the next four rows to y, with the weights that fill V8 to V11.
#define ADD_FOUR \
	FIND_FOUR(0);               \
	START_PASS(Y);              \
addFour:                        \
	VLD1 (VECTOR), OTHER_CHUNK; \
	ADD_CHUNK(ROW0, V8);        \
	ADD_CHUNK(ROW1, V9);        \
	ADD_CHUNK(ROW2, V10);       \
	ADD_CHUNK(ROW3, V11);       \
	STORE(OTHER_CHUNK, VECTOR); \
	NEXT_CHUNK(REMAINING, addFour)

// ADD_ONE adds the next row to y, with the weight that fills V8.
#define ADD_ONE \
	FIND(0, ROW0);              \
	START_PASS(Y);              \
addOne:                         \
	VLD1 (VECTOR), OTHER_CHUNK; \
	ADD_CHUNK(ROW0, V8);        \
	STORE(OTHER_CHUNK, VECTOR); \
	NEXT_CHUNK(REMAINING, addOne)

// func dotsNEON(out, x, m *float32, width int, index *int32, n, prefetchLimit int)
TEXT ·dotsNEON(SB), NOSPLIT, $0-56
	MOVD out+0(FP), OUT
	MOVD x+8(FP), X
	MOVD m+16(FP), MATRIX
	MOVD width+24(FP), WIDTH
	MOVD index+32(FP), INDEX
	MOVD n+40(FP), COUNT
	MOVD prefetchLimit+48(FP), PREFETCHES

fourRows:
	CMP    $4, COUNT
	BLT    oneRow
	PREFETCH_FOUR
	DOT_FOUR
	VST1.P [V16.S4], 16(OUT)
	ADVANCE(4)
	B      fourRows

oneRow:
	CBZ     COUNT, done
	DOT_ONE
	FMOVS.P F16, 4(OUT)
	ADVANCE(1)
	B       oneRow

done:
	RET

// func gatherNEON(y, m *float32, width int, index *int32, w *float32, n, prefetchLimit int)
TEXT ·gatherNEON(SB), NOSPLIT, $0-56
	MOVD y+0(FP), Y
	MOVD m+8(FP), MATRIX
	MOVD width+16(FP), WIDTH
	MOVD index+24(FP), INDEX
	MOVD w+32(FP), WEIGHTS
	MOVD n+40(FP), COUNT
	MOVD prefetchLimit+48(FP), PREFETCHES

fourRows:
	CMP     $4, COUNT
	BLT     oneRow
	PREFETCH_FOUR
	VLD4R.P 16(WEIGHTS), [V8.S4, V9.S4, V10.S4, V11.S4]
	ADD_FOUR
	ADVANCE(4)
	B       fourRows

oneRow:
	CBZ     COUNT, done
	VLD1R.P 4(WEIGHTS), [V8.S4]
	ADD_ONE
	ADVANCE(1)
	B       oneRow

done:
	RET

// func residualGatherNEON(y, x, m *float32, width int, index *int32, t, w *float32, n, prefetchLimit int)
TEXT ·residualGatherNEON(SB), NOSPLIT, $0-72
	MOVD y+0(FP), Y
	MOVD x+8(FP), X
	MOVD m+16(FP), MATRIX
	MOVD width+24(FP), WIDTH
	MOVD index+32(FP), INDEX
	MOVD t+40(FP), TARGETS
	MOVD w+48(FP), WEIGHTS
	MOVD n+56(FP), COUNT
	MOVD prefetchLimit+64(FP), PREFETCHES

fourRows:
	CMP    $4, COUNT
	BLT    oneRow
	PREFETCH_FOUR
	DOT_FOUR
	VLD1.P 16(TARGETS), [V12.S4]
	VLD1.P 16(WEIGHTS), [V13.S4]
	VFMLS  V16.S4, V13.S4, V12.S4 // t − w x·q
	VDUP   V12.S[0], V8.S4
	VDUP   V12.S[1], V9.S4
	VDUP   V12.S[2], V10.S4
	VDUP   V12.S[3], V11.S4
	ADD_FOUR
	ADVANCE(4)
	B      fourRows

oneRow:
	CBZ     COUNT, done
	DOT_ONE
	VLD1R.P 4(TARGETS), [V8.S4]
	VLD1R.P 4(WEIGHTS), [V13.S4]
	VFMLS   V16.S4, V13.S4, V8.S4 // t − w x·q
	ADD_ONE
	ADVANCE(1)
	B       oneRow

done:
	RET
