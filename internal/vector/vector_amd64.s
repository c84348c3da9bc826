//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// DI, SI, DX: the first, second and third slice. CX: the length of each.
// BX: the part of that which fills whole vectors. Y15: the mask of the rest.
// AX: the current element.

#define SPLIT_LENGTH \
	MOVQ CX, BX; ANDQ $-8, BX; \
	MOVQ BX, R8; SUBQ CX, R8; \
	LEAQ ·tailMasks(SB), AX; VMOVUPS 32(AX)(R8*4), Y15

#define ONE_SLICE MOVQ dst+0(FP), DI; MOVQ dst_len+8(FP), CX; SPLIT_LENGTH
#define TWO_SLICES ONE_SLICE; MOVQ x+24(FP), SI
#define THREE_SLICES TWO_SLICES; MOVQ y+48(FP), DX

#define LOAD(base, y) VMOVUPS (base)(AX*4), y
#define STORE(y) VMOVUPS y, (DI)(AX*4)
#define LOAD_TAIL(base, y) VMASKMOVPS (base)(AX*4), Y15, y
#define STORE_TAIL(y) VMASKMOVPS y, Y15, (DI)(AX*4)

// EACH runs whole on every whole vector, and then tail if elements remain.
// Its first three arguments name its labels.
#define EACH(loop, rest, end, whole, tail) \
	XORQ AX, AX; TESTQ BX, BX; JZ rest; \
loop: \
	whole; ADDQ $8, AX; CMPQ AX, BX; JLT loop; \
rest: \
	CMPQ AX, CX; JEQ end; tail; \
end:

// MAP stores f(Y0), where Y0 is from the second slice.
#define MAP(f) EACH(loop, rest, end, LOAD(SI, Y0); f; STORE(Y0), LOAD_TAIL(SI, Y0); f; STORE_TAIL(Y0)); VZEROUPPER; RET

// ADD_PRODUCT adds f(Y0)·Y1 to the first slice, where Y0 and Y1 are from the other two.
#define SLOPED(load, store, f) load(SI, Y0); load(DX, Y1); load(DI, Y2); f; VFMADD231PS Y0, Y1, Y2; store(Y2)
#define ADD_PRODUCT(f) EACH(loop, rest, end, SLOPED(LOAD, STORE, f), SLOPED(LOAD_TAIL, STORE_TAIL, f)); VZEROUPPER; RET

// ACROSS leaves in every lane of y the sum, or the largest, of its lanes.
#define ACROSS(op, y) \
	VPERM2F128 $1, y, y, Y1; op Y1, y, y; \
	VPERMILPS $0x4E, y, Y1; op Y1, y, y; \
	VPERMILPS $0xB1, y, Y1; op Y1, y, y

#define ONE Y14
#define ZERO Y4
#define ZERO_AND_ONE VXORPS ZERO, ZERO, ZERO; VBROADCASTSS ·expConstants+36(SB), ONE

#define EXP_CONSTANTS \
	ZERO_AND_ONE; \
	VBROADCASTSS ·expConstants+0(SB), Y5; VBROADCASTSS ·expConstants+4(SB), Y6; \
	VBROADCASTSS ·expConstants+8(SB), Y7; VBROADCASTSS ·expConstants+12(SB), Y8; \
	VBROADCASTSS ·expConstants+16(SB), Y9; VBROADCASTSS ·expConstants+20(SB), Y10; \
	VBROADCASTSS ·expConstants+24(SB), Y11; VBROADCASTSS ·expConstants+28(SB), Y12; \
	VBROADCASTSS ·expConstants+32(SB), Y13

// EXP is 2^n · 2^f, where n is whole and f within ±½. A NaN stays a NaN.
#define EXP \
	VMAXPS Y0, Y5, Y0; VMINPS Y0, Y6, Y0; VMULPS Y7, Y0, Y0; \
	VROUNDPS $0, Y0, Y1; VSUBPS Y1, Y0, Y2; VMOVAPS Y8, Y0; \
	VFMADD213PS Y9, Y2, Y0; VFMADD213PS Y10, Y2, Y0; VFMADD213PS Y11, Y2, Y0; \
	VFMADD213PS Y12, Y2, Y0; VFMADD213PS Y13, Y2, Y0; VFMADD213PS ONE, Y2, Y0; \
	VCVTPS2DQ Y1, Y1; VPSLLD $23, Y1, Y1; VPADDD Y1, Y0, Y0

#define SIGMOID VSUBPS Y0, ZERO, Y0; EXP; VADDPS ONE, Y0, Y0; VDIVPS Y0, ONE, Y0
#define TANH VADDPS Y0, Y0, Y0; SIGMOID; VADDPS Y0, Y0, Y0; VSUBPS ONE, Y0, Y0
#define RELU VMAXPS Y0, ZERO, Y0
#define ELU VMAXPS Y0, ZERO, Y3; VMINPS Y0, ZERO, Y0; EXP; VSUBPS ONE, Y0, Y0; VADDPS Y3, Y0, Y0

#define SIGMOID_SLOPE VFNMADD231PS Y0, Y0, Y0
#define TANH_SLOPE VFNMADD213PS ONE, Y0, Y0
#define RELU_SLOPE VCMPPS $0x1E, ZERO, Y0, Y0; VANDPS ONE, Y0, Y0
#define ELU_SLOPE VMINPS Y0, ZERO, Y0; VADDPS ONE, Y0, Y0

TEXT ·expAVX2(SB), NOSPLIT, $0-48
	TWO_SLICES
	EXP_CONSTANTS
	MAP(EXP)

TEXT ·sigmoidAVX2(SB), NOSPLIT, $0-48
	TWO_SLICES
	EXP_CONSTANTS
	MAP(SIGMOID)

TEXT ·tanhAVX2(SB), NOSPLIT, $0-48
	TWO_SLICES
	EXP_CONSTANTS
	MAP(TANH)

TEXT ·reluAVX2(SB), NOSPLIT, $0-48
	TWO_SLICES
	ZERO_AND_ONE
	MAP(RELU)

TEXT ·eluAVX2(SB), NOSPLIT, $0-48
	TWO_SLICES
	EXP_CONSTANTS
	MAP(ELU)

TEXT ·sigmoidBackAVX2(SB), NOSPLIT, $0-72
	THREE_SLICES
	ADD_PRODUCT(SIGMOID_SLOPE)

TEXT ·tanhBackAVX2(SB), NOSPLIT, $0-72
	THREE_SLICES
	ZERO_AND_ONE
	ADD_PRODUCT(TANH_SLOPE)

TEXT ·reluBackAVX2(SB), NOSPLIT, $0-72
	THREE_SLICES
	ZERO_AND_ONE
	ADD_PRODUCT(RELU_SLOPE)

TEXT ·eluBackAVX2(SB), NOSPLIT, $0-72
	THREE_SLICES
	ZERO_AND_ONE
	ADD_PRODUCT(ELU_SLOPE)

TEXT ·addMulAVX2(SB), NOSPLIT, $0-72
	THREE_SLICES
	ADD_PRODUCT(NOP)

#define ACCUMULATE(load, store) load(SI, Y0); load(DI, Y2); VFMADD231PS Y0, Y1, Y2; store(Y2)

TEXT ·addScaledAVX2(SB), NOSPLIT, $0-52
	TWO_SLICES
	VBROADCASTSS scale+48(FP), Y1
	EACH(loop, rest, end, ACCUMULATE(LOAD, STORE), ACCUMULATE(LOAD_TAIL, STORE_TAIL))
	VZEROUPPER
	RET

// Two sums take turns, so that each addition need not wait for the one before.
#define DOT(load) load(DI, Y0); load(SI, Y1); VFMADD213PS Y2, Y1, Y0; VMOVAPS Y3, Y2; VMOVAPS Y0, Y3

TEXT ·dotAVX2(SB), NOSPLIT, $0-52
	TWO_SLICES
	VXORPS Y2, Y2, Y2
	VXORPS Y3, Y3, Y3
	EACH(loop, rest, end, DOT(LOAD), DOT(LOAD_TAIL))
	VADDPS Y2, Y3, Y0
	ACROSS(VADDPS, Y0)
	VMOVSS X0, ret+48(FP)
	VZEROUPPER
	RET

#define LARGEST VMAXPS (DI)(AX*4), Y3, Y3
#define LARGEST_TAIL LOAD_TAIL(DI, Y0); VBLENDVPS Y15, Y0, Y3, Y0; VMAXPS Y0, Y3, Y3
#define WEIGH LOAD(DI, Y0); VSUBPS Y3, Y0, Y0; EXP; VADDPS Y0, Y4, Y4; STORE(Y0)
#define WEIGH_TAIL LOAD_TAIL(DI, Y0); VSUBPS Y3, Y0, Y0; EXP; VANDPS Y15, Y0, Y0; VADDPS Y0, Y4, Y4
#define SHARE VMULPS (DI)(AX*4), Y4, Y2; STORE(Y2)
#define SHARE_TAIL VMULPS Y0, Y4, Y0; STORE_TAIL(Y0)

// The tail's exponentials wait in Y0 until the sum is known.
TEXT ·softmaxAVX2(SB), NOSPLIT, $0-24
	ONE_SLICE
	EXP_CONSTANTS
	VBROADCASTSS (DI), Y3
	EACH(largest, largestRest, largestEnd, LARGEST, LARGEST_TAIL)
	ACROSS(VMAXPS, Y3)
	EACH(weigh, weighRest, weighEnd, WEIGH, WEIGH_TAIL)
	ACROSS(VADDPS, Y4)
	VDIVPS Y4, ONE, Y4
	EACH(share, shareRest, shareEnd, SHARE, SHARE_TAIL)
	VZEROUPPER
	RET

// The two kernels of layer normalisation take whole vectors only. Each averages
// two things, in Y2 and Y3; Y5 holds one over the length.
#define START_MEANS \
	ZERO_AND_ONE; VXORPS Y2, Y2, Y2; VXORPS Y3, Y3, Y3; \
	VCVTSI2SSQ CX, X4, X5; VBROADCASTSS X5, Y5; VDIVPS Y5, ONE, Y5
#define MEAN(y) ACROSS(VADDPS, y); VMULPS Y5, y, y

#define CENTRED LOAD(SI, Y0); VSUBPS Y2, Y0, Y0
#define TOTAL VADDPS (SI)(AX*4), Y2, Y2
#define SQUARES CENTRED; VFMADD231PS Y0, Y0, Y3
#define STANDARDISE CENTRED; VMULPS Y3, Y0, Y0; STORE(Y0)

TEXT ·normaliseAVX2(SB), NOSPLIT, $0-60
	TWO_SLICES
	START_MEANS
	EACH(total, totalRest, totalEnd, TOTAL, NOP)
	MEAN(Y2)
	EACH(squares, squaresRest, squaresEnd, SQUARES, NOP)
	MEAN(Y3)
	VBROADCASTSS floor+48(FP), Y0
	VADDPS       Y0, Y3, Y3
	VSQRTPS      Y3, Y3
	VDIVPS       Y3, ONE, Y3
	EACH(loop, rest, end, STANDARDISE, NOP)
	VMOVSS       X3, ret+56(FP)
	VZEROUPPER
	RET

#define SUMS LOAD(DX, Y0); VADDPS Y0, Y2, Y2; VFMADD231PS (SI)(AX*4), Y0, Y3
#define PROJECT \
	LOAD(DX, Y0); VSUBPS Y2, Y0, Y0; VFNMADD231PS (SI)(AX*4), Y3, Y0; \
	VFMADD213PS (DI)(AX*4), Y6, Y0; STORE(Y0)

TEXT ·normaliseBackAVX2(SB), NOSPLIT, $0-76
	THREE_SLICES
	START_MEANS
	VBROADCASTSS factor+72(FP), Y6
	EACH(sums, sumsRest, sumsEnd, SUMS, NOP)
	MEAN(Y2)
	MEAN(Y3)
	EACH(loop, rest, end, PROJECT, NOP)
	VZEROUPPER
	RET

// The LSTM kernels take eight cells at a time. AX: the current cell, of CX.
// DI: its input gate, with the other gates R8 bytes apart. R9: three times R8.
// BX: the bytes left of the row.
#define START_CELLS \
	MOVQ Cells_Width(SI), R8; SHLQ $2, R8; LEAQ (R8)(R8*2), R9; MOVQ R8, BX; \
	MOVQ Cells_Gates(SI), DI; MOVQ (Cells_Memory+8)(SI), CX; XORQ AX, AX

#define NEXT_CELLS(loop, same) \
	ADDQ $32, DI; SUBQ $32, BX; JNZ same; ADDQ R9, DI; MOVQ R8, BX; \
same: \
	ADDQ $8, AX; CMPQ AX, CX; JLT loop

#define ACTIVATE(gate, f) VMOVUPS gate, Y0; f; VMOVUPS Y0, gate

// Two loops, because the processor cannot look past both exponentials of one cell to start on the next.
TEXT ·cellsForwardAVX2(SB), NOSPLIT, $0-8
	MOVQ c+0(FP), SI
	MOVQ Cells_Memory(SI), R10
	MOVQ Cells_Next(SI), R11
	MOVQ Cells_Squashed(SI), R12
	MOVQ Cells_Hidden(SI), R13
	EXP_CONSTANTS
	START_CELLS

gates:
	ACTIVATE((DI)(R9*1), TANH)
	VMOVAPS     Y0, Y3
	ACTIVATE((DI), SIGMOID)
	VMULPS      Y0, Y3, Y3
	ACTIVATE((DI)(R8*1), SIGMOID)
	VFMADD231PS (R10)(AX*4), Y0, Y3
	VMOVUPS     Y3, (R11)(AX*4)
	NEXT_CELLS(gates, gatesSameRow)
	START_CELLS

outputs:
	LOAD(R11, Y0)
	TANH
	VMOVUPS Y0, (R12)(AX*4)
	VMOVAPS Y0, Y3
	ACTIVATE((DI)(R8*2), SIGMOID)
	VMULPS  Y0, Y3, Y3
	VMOVUPS Y3, (R13)(AX*4)
	NEXT_CELLS(outputs, outputsSameRow)
	VZEROUPPER
	RET

// GATE_BACK adds slope(gate)·x·y to a gradient.
#define GATE_BACK(gradient, gate, slope, x, y) \
	VMOVAPS gate, Y0; slope; VMULPS x, y, Y1; VFMADD213PS gradient, Y1, Y0; VMOVUPS Y0, gradient

TEXT ·cellsBackwardAVX2(SB), NOSPLIT, $0-16
	MOVQ c+0(FP), SI
	MOVQ d+8(FP), DX
	ZERO_AND_ONE
	START_CELLS
	MOVQ Cells_Gates(DX), R14
	SUBQ DI, R14                    // from a gate to its gradient
	MOVQ Cells_Memory(SI), R10
	MOVQ Cells_Squashed(SI), SI
	MOVQ Cells_Next(DX), R11
	MOVQ Cells_Memory(DX), R12
	MOVQ Cells_Hidden(DX), R13

loop:
	VMOVUPS     (DI), Y5            // input
	VMOVUPS     (DI)(R8*1), Y6      // forget
	VMOVUPS     (DI)(R8*2), Y7      // output
	VMOVUPS     (DI)(R9*1), Y8      // candidate
	LOAD(SI, Y9)                    // squashed
	LOAD(R13, Y10)                  // the gradient of hidden
	LOAD(R11, Y11)                  // the gradient of next
	VMOVAPS     Y9, Y0
	TANH_SLOPE
	VMULPS      Y7, Y10, Y1
	VFMADD231PS Y0, Y1, Y11
	LEAQ        (DI)(R14*1), DX
	GATE_BACK((DX), Y5, SIGMOID_SLOPE, Y8, Y11)
	GATE_BACK((DX)(R8*1), Y6, SIGMOID_SLOPE, (R10)(AX*4), Y11)
	GATE_BACK((DX)(R8*2), Y7, SIGMOID_SLOPE, Y9, Y10)
	GATE_BACK((DX)(R9*1), Y8, TANH_SLOPE, Y5, Y11)
	VFMADD213PS (R12)(AX*4), Y6, Y11
	VMOVUPS     Y11, (R12)(AX*4)
	NEXT_CELLS(loop, sameRow)
	VZEROUPPER
	RET

#define BLEND(load, store) load(DI, Y0); load(SI, Y1); VMULPS Y2, Y0, Y0; VFMADD231PS Y1, Y3, Y0; store(Y0)

TEXT ·blendAVX2(SB), NOSPLIT, $0-56
	TWO_SLICES
	VBROADCASTSS keep+48(FP), Y2
	VBROADCASTSS take+52(FP), Y3
	EACH(loop, rest, end, BLEND(LOAD, STORE), BLEND(LOAD_TAIL, STORE_TAIL))
	VZEROUPPER
	RET

#define RAISE(load, store) load(DI, Y0); load(SI, Y1); VMAXPS Y0, Y1, Y0; store(Y0)

TEXT ·raiseAVX2(SB), NOSPLIT, $0-48
	TWO_SLICES
	EACH(loop, rest, end, RAISE(LOAD, STORE), RAISE(LOAD_TAIL, STORE_TAIL))
	VZEROUPPER
	RET

#define LIMIT VMAXPS Y0, Y2, Y0; VMINPS Y0, Y3, Y0

TEXT ·limitAVX2(SB), NOSPLIT, $0-56
	TWO_SLICES
	VBROADCASTSS least+48(FP), Y2
	VBROADCASTSS most+52(FP), Y3
	MAP(LIMIT)

// SQUASH keeps the sign in Y3, and adds the exponent Y1 to a parabola in the fraction Y0.
#define SQUASH \
	VSUBPS Y5, Y0, Y0; VMULPS Y6, Y0, Y0; VCMPPS $7, Y0, Y0, Y1; VANDPS Y1, Y0, Y0; \
	VANDPS Y9, Y0, Y3; VANDNPS Y0, Y9, Y0; VMINPS Y7, Y0, Y0; VADDPS ONE, Y0, Y0; \
	VPSUBD ONE, Y0, Y1; VPSRAD $23, Y1, Y1; VPSLLD $23, Y1, Y2; VPSUBD Y2, Y0, Y0; VSUBPS ONE, Y0, Y0; \
	VCVTDQ2PS Y1, Y1; VADDPS Y0, Y1, Y1; VFNMADD231PS Y0, Y0, Y0; VFMADD213PS Y1, Y8, Y0; VORPS Y3, Y0, Y0

TEXT ·squashAVX2(SB), NOSPLIT, $0-56
	TWO_SLICES
	VBROADCASTSS centre+48(FP), Y5
	VBROADCASTSS scale+52(FP), Y6
	VBROADCASTSS ·stepConstants+0(SB), ONE
	VBROADCASTSS ·stepConstants+4(SB), Y7
	VBROADCASTSS ·stepConstants+8(SB), Y8
	VPCMPEQD     Y9, Y9, Y9
	VPSLLD       $31, Y9, Y9
	MAP(SQUASH)
