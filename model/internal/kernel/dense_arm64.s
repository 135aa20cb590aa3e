//go:build !purego

// The NEON kernels on whole vectors and matrices. Widths and strides are in bytes.

#include "textflag.h"
#include "neon_arm64.h"

#define OUT   R0
#define X     R1
#define Y     R2
#define WIDTH R3

// func dotNEON(x, y *float32, width int) float32
TEXT ·dotNEON(SB), NOSPLIT, $0-28
	MOVD  x+0(FP), X
	MOVD  y+8(FP), Y
	MOVD  width+16(FP), WIDTH
	VMOVI $0, V16.B16
	VMOVI $0, V17.B16

loop:
	LOAD(X, CHUNK)
	LOAD(Y, OTHER_CHUNK)
	ADD_PRODUCTS(V16, V17)
	NEXT_CHUNK(WIDTH, loop)

	TOTAL(16, 17)
	FMOVS F16, ret+24(FP)
	RET

// func axpbyNEON(a float32, x *float32, b float32, y *float32, width int)
TEXT ·axpbyNEON(SB), NOSPLIT, $0-40
	FMOVS a+0(FP), F8
	MOVD  x+8(FP), X
	FMOVS b+16(FP), F9
	MOVD  y+24(FP), Y
	MOVD  width+32(FP), WIDTH
	VDUP  V8.S[0], V8.S4
	VDUP  V9.S[0], V9.S4

loop:
	LOAD(X, CHUNK)
	VLD1 (Y), OTHER_CHUNK
	VFMUL(9, 4, 4)
	VFMUL(9, 5, 5)
	VFMUL(9, 6, 6)
	VFMUL(9, 7, 7)
	ADD_SCALED(V8, V4, V5, V6, V7)
	STORE(OTHER_CHUNK, Y)
	NEXT_CHUNK(WIDTH, loop)
	RET

// COMBINE sets CHUNK = instruction(CHUNK, OTHER_CHUNK).
#define COMBINE(instruction) \
	instruction(4, 0, 0); \
	instruction(5, 1, 1); \
	instruction(6, 2, 2); \
	instruction(7, 3, 3)

// func mulNEON(out, x, y *float32, width int)
TEXT ·mulNEON(SB), NOSPLIT, $0-32
	MOVD out+0(FP), OUT
	MOVD x+8(FP), X
	MOVD y+16(FP), Y
	MOVD width+24(FP), WIDTH

loop:
	LOAD(X, CHUNK)
	LOAD(Y, OTHER_CHUNK)
	COMBINE(VFMUL)
	STORE(CHUNK, OUT)
	NEXT_CHUNK(WIDTH, loop)
	RET

// func divNEON(out, x, y *float32, width int)
TEXT ·divNEON(SB), NOSPLIT, $0-32
	MOVD out+0(FP), OUT
	MOVD x+8(FP), X
	MOVD y+16(FP), Y
	MOVD width+24(FP), WIDTH

loop:
	LOAD(X, CHUNK)
	LOAD(Y, OTHER_CHUNK)
	COMBINE(VFDIV)
	STORE(CHUNK, OUT)
	NEXT_CHUNK(WIDTH, loop)
	RET

// APPLY sets CHUNK = instruction(CHUNK, the register of that number).
#define APPLY(instruction, number) \
	instruction(number, 0, 0); \
	instruction(number, 1, 1); \
	instruction(number, 2, 2); \
	instruction(number, 3, 3)

// func clampNEON(x *float32, width int, low, high, shift, scale float32)
TEXT ·clampNEON(SB), NOSPLIT, $0-32
	MOVD  x+0(FP), X
	MOVD  width+8(FP), WIDTH
	FMOVS low+16(FP), F8
	FMOVS high+20(FP), F9
	FMOVS shift+24(FP), F10
	FMOVS scale+28(FP), F11
	VDUP  V8.S[0], V8.S4
	VDUP  V9.S[0], V9.S4
	VDUP  V10.S[0], V10.S4
	VDUP  V11.S[0], V11.S4

loop:
	VLD1 (X), CHUNK
	APPLY(VFMAX, 8)
	APPLY(VFMIN, 9)
	APPLY(VFSUB, 10)
	APPLY(VFMUL, 11)
	STORE(CHUNK, X)
	NEXT_CHUNK(WIDTH, loop)
	RET

// mulAdd's arguments. C_START, A_START and ROWS move on with each tile of rows.
#define C_START R0
#define C_ROW   R1
#define A_START R2
#define A_ROW   R3
#define A_COL   R4
#define B_START R5
#define B_ROW   R6
#define ROWS    R7
#define DEPTH   R8

// A tile's place in B and in each of its rows of A, and the steps that remain.
#define B_AT  R9
#define A0_AT R10
#define A1_AT R11
#define A2_AT R12
#define A3_AT R13
#define STEPS R14

// TAKE_ROW points at the next row of A.
#define TAKE_ROW(at) \
	MOVD A_START, at; \
	ADD  A_ROW, A_START

// MULTIPLY adds CHUNK, times the next element of a row of A, to that row's sums.
#define MULTIPLY(at, a, b, c, d) \
	VLD1R.P (at)(A_COL), [V4.S4]; \
	ADD_SCALED(V4, a, b, c, d)

// ADD_TO_C adds four sums, given by number, to the next row of C.
#define ADD_TO_C(a, b, c, d) \
	VLD1 (C_START), CHUNK; \
	VFADD(a, 0, 0);        \
	VFADD(b, 1, 1);        \
	VFADD(c, 2, 2);        \
	VFADD(d, 3, 3);        \
	VST1.P CHUNK, (C_START)(C_ROW)

// func mulAddNEON(c *float32, cRow int, a *float32, aRow, aCol int, b *float32, bRow, rows, depth int)
TEXT ·mulAddNEON(SB), NOSPLIT, $0-72
	MOVD c+0(FP), C_START
	MOVD cRow+8(FP), C_ROW
	MOVD a+16(FP), A_START
	MOVD aRow+24(FP), A_ROW
	MOVD aCol+32(FP), A_COL
	MOVD b+40(FP), B_START
	MOVD bRow+48(FP), B_ROW
	MOVD rows+56(FP), ROWS
	MOVD depth+64(FP), DEPTH

fourRows:
	CMP  $4, ROWS
	BLT  oneRow
	MOVD B_START, B_AT
	MOVD DEPTH, STEPS
	TAKE_ROW(A0_AT)
	TAKE_ROW(A1_AT)
	TAKE_ROW(A2_AT)
	TAKE_ROW(A3_AT)
	CLEAR(V16, V17, V18, V19)
	CLEAR(V20, V21, V22, V23)
	CLEAR(V24, V25, V26, V27)
	CLEAR(V28, V29, V30, V31)

fourRowsStep:
	VLD1.P (B_AT)(B_ROW), CHUNK
	MULTIPLY(A0_AT, V16, V17, V18, V19)
	MULTIPLY(A1_AT, V20, V21, V22, V23)
	MULTIPLY(A2_AT, V24, V25, V26, V27)
	MULTIPLY(A3_AT, V28, V29, V30, V31)
	SUBS   $1, STEPS
	BGT    fourRowsStep

	ADD_TO_C(16, 17, 18, 19)
	ADD_TO_C(20, 21, 22, 23)
	ADD_TO_C(24, 25, 26, 27)
	ADD_TO_C(28, 29, 30, 31)
	SUB $4, ROWS
	B   fourRows

oneRow:
	CBZ  ROWS, done
	MOVD B_START, B_AT
	MOVD DEPTH, STEPS
	TAKE_ROW(A0_AT)
	CLEAR(V16, V17, V18, V19)

oneRowStep:
	VLD1.P (B_AT)(B_ROW), CHUNK
	MULTIPLY(A0_AT, V16, V17, V18, V19)
	SUBS   $1, STEPS
	BGT    oneRowStep

	ADD_TO_C(16, 17, 18, 19)
	SUB $1, ROWS
	B   oneRow

done:
	RET
