//go:build !purego

#include "textflag.h"

// These kernels take whole vectors only.
// DI: the first slice. CX: its length. SI: the second slice. AX: the current element.

#define TWO_SLICES MOVQ dst_base+0(FP), DI; MOVQ dst_len+8(FP), CX; MOVQ x_base+24(FP), SI; XORQ AX, AX
#define NEXT(loop) ADDQ $8, AX; CMPQ AX, CX; JLT loop
#define ZERO(y) VXORPS y, y, y
#define ONES(y) VPCMPEQD y, y, y

// ACROSS leaves in every lane of y the sum, or the least, of its lanes.
#define ACROSS(op, y) \
	VPERM2F128 $1, y, y, Y1; op Y1, y, y; \
	VPERMILPS $0x4E, y, Y1; op Y1, y, y; \
	VPERMILPS $0xB1, y, Y1; op Y1, y, y

TEXT ·packAVX2(SB), NOSPLIT, $0-52
	TWO_SLICES
	VBROADCASTSS base+48(FP), Y3
	ONES(Y2)
	VPSLLD       $31, Y2, Y2
	VPSRLD       $16, Y2, Y2 // half of a Half's last digit

loop:
	VMOVUPS      (SI)(AX*4), Y0
	VSUBPS       Y3, Y0, Y0
	VPADDD       Y2, Y0, Y0
	VPSRLD       $16, Y0, Y0
	VEXTRACTI128 $1, Y0, X1
	VPACKUSDW    X1, X0, X0
	VMOVDQU      X0, (DI)(AX*2)
	NEXT(loop)
	VZEROUPPER
	RET

TEXT ·unpackAVX2(SB), NOSPLIT, $0-52
	TWO_SLICES
	VBROADCASTSS base+48(FP), Y3

loop:
	VPMOVZXWD (SI)(AX*2), Y0
	VPSLLD    $16, Y0, Y0
	VADDPS    Y3, Y0, Y0
	VMOVUPS   Y0, (DI)(AX*4)
	NEXT(loop)
	VZEROUPPER
	RET

TEXT ·distancesAVX2(SB), NOSPLIT, $0-60
	TWO_SLICES
	SHLQ         $3, CX
	MOVQ         from+48(FP), DX
	VMOVUPS      (DX), Y3
	ONES(Y4)
	VPSRLD       $1, Y4, Y4
	VBROADCASTSS ·stepConstants+12(SB), Y5

loop:
	VSUBPS  (SI)(AX*4), Y3, Y0
	VANDPS  Y4, Y0, Y0
	VMOVUPS Y0, (DI)(AX*4)
	VMINPS  Y5, Y0, Y5
	NEXT(loop)
	ACROSS(VMINPS, Y5)
	VMOVSS  X5, ret+56(FP)
	VZEROUPPER
	RET

// Y0: the offsets. Y1: their sizes. Y2: the roots. Y7: the rate.
TEXT ·followAVX2(SB), NOSPLIT, $0-80
	TWO_SLICES
	SHLQ         $3, CX
	MOVQ         rates_base+48(FP), BX
	MOVQ         changes+72(FP), DX
	VMOVUPS      (DX), Y3
	ONES(Y4)
	VPSRLD       $1, Y4, Y4
	VBROADCASTSS ·stepConstants+16(SB), Y5

loop:
	VBROADCASTSS (BX), Y7
	ADDQ         $4, BX
	VMOVUPS      (DI)(AX*4), Y0
	VMOVUPS      (SI)(AX*4), Y2
	VSUBPS       Y3, Y0, Y0
	VANDPS       Y4, Y0, Y1
	VADDPS       Y5, Y1, Y1
	VSQRTPS      Y1, Y6
	VSUBPS       Y2, Y6, Y6
	VADDPS       Y6, Y6, Y6
	VFMADD231PS  Y6, Y7, Y2
	VMOVUPS      Y2, (SI)(AX*4)
	VMULPS       Y2, Y2, Y2
	VMINPS       Y2, Y1, Y1
	VANDNPS      Y0, Y4, Y6
	VORPS        Y6, Y1, Y1
	VFNMADD231PS Y1, Y7, Y0
	VMOVUPS      Y0, (DI)(AX*4)
	NEXT(loop)
	VZEROUPPER
	RET

// Each macro handles the n-th 16 columns, whose sums are in low and high.
#define MULTIPLY(n, low, high) \
	VMOVDQU (32*n)(DX), Y12; VPSLLD $16, Y12, Y13; VPAND Y14, Y12, Y12; \
	VFMADD231PS Y13, Y15, low; VFMADD231PS Y12, Y15, high
#define LOAD(n, low, high) VMOVUPS (64*n)(DI), low; VMOVUPS (64*n+32)(DI), high
#define STORE(n, low, high) VMOVUPS low, (64*n)(DI); VMOVUPS high, (64*n+32)(DI)

#define ABOVE_ZERO(first) VCMPPS $1, (4*first)(SI), Y15, Y12; VMOVMSKPS Y12, DX; SHLL $first, DX; ORL DX, R9

#define COLUMNS(each, done) \
	each(0, Y0, Y1); each(1, Y2, Y3); each(2, Y4, Y5); each(3, Y6, Y7); \
	CMPQ CX, $80; JLT done; each(4, Y8, Y9); JEQ done; each(5, Y10, Y11); \
done:

TEXT ·addRowProductAVX2(SB), NOSPLIT, $0-56
	TWO_SLICES
	MOVQ   x_len+32(FP), BX
	MOVQ   paired+48(FP), DX
	ONES(Y14)
	VPSLLD $16, Y14, Y14
	COLUMNS(LOAD, loop)
	VBROADCASTSS (SI)(AX*4), Y15
	COLUMNS(MULTIPLY, next)
	LEAQ   (DX)(CX*2), DX
	INCQ   AX
	CMPQ   AX, BX
	JLT    loop
	COLUMNS(STORE, end)
	VZEROUPPER
	RET

// It visits only the rows of inputs above 0, which R9 has a bit for, 32 at a time.
TEXT ·addReLUProductAVX2(SB), NOSPLIT, $0-56
	TWO_SLICES
	MOVQ   x_len+32(FP), BX
	MOVQ   paired+48(FP), R8
	LEAQ   (CX)(CX*1), R10 // the bytes of a row
	ONES(Y14)
	VPSLLD $16, Y14, Y14
	COLUMNS(LOAD, block)
	ZERO(Y15)
	XORL   R9, R9
	ABOVE_ZERO(0); ABOVE_ZERO(8); ABOVE_ZERO(16); ABOVE_ZERO(24)
	TESTL  R9, R9
	JZ     advance

row:
	BSFL         R9, DX
	VBROADCASTSS (SI)(DX*4), Y15
	IMULQ        R10, DX
	ADDQ         R8, DX
	COLUMNS(MULTIPLY, next)
	LEAL         -1(R9), DX
	ANDL         DX, R9
	JNZ          row

advance:
	ADDQ   $128, SI
	IMUL3Q $32, R10, DX
	ADDQ   DX, R8
	SUBQ   $32, BX
	JGT    block
	COLUMNS(STORE, end)
	VZEROUPPER
	RET

// Slice sorts nothing. For each value it adds up the weight of those below it,
// and of those not above it, and takes the part of that span which lies between two edges.
//
// Y2, Y3: the values. Y4, Y5: their weights. Y6, Y7 and Y8, Y9: the two ends of the spans. Y10: the total weight.

#define ADD_WHERE(relation, values, sum) VCMPPS relation, values, Y0, Y11; VANDPS Y1, Y11, Y11; VADDPS Y11, sum, sum

// KNOWN clears the weights of NaNs, and the NaNs themselves.
#define KNOWN(offset, values, weights) \
	VMOVUPS offset(SI), values; VCMPPS $7, values, values, Y0; \
	VANDPS Y0, values, values; VANDPS offset(DX), Y0, weights; VMOVUPS weights, offset(SP)

// SHARE turns a weight into its share of the span, which equal values have in common.
#define SHARE(from, until, weights) VSUBPS from, until, Y0; VDIVPS Y0, weights, weights; VMAXPS Y15, weights, weights; VMINPS Y14, weights, weights

#define OVERLAP(from, until, share, y) VMAXPS from, Y12, Y1; VMINPS until, Y13, y; VSUBPS Y1, y, y; VMAXPS Y15, y, y; VMULPS share, y, y

TEXT ·sliceAVX2(SB), NOSPLIT, $64-24
	MOVQ means+0(FP), DI
	MOVQ values+8(FP), SI
	MOVQ weights+16(FP), DX
	KNOWN(0, Y2, Y4)
	KNOWN(32, Y3, Y5)
	ZERO(Y6); ZERO(Y7); ZERO(Y8); ZERO(Y9); ZERO(Y15)
	XORQ AX, AX

rank:
	VBROADCASTSS (SI)(AX*4), Y0
	VBROADCASTSS (SP)(AX*4), Y1
	ADD_WHERE($1, Y2, Y6); ADD_WHERE($1, Y3, Y7)
	ADD_WHERE($2, Y2, Y8); ADD_WHERE($2, Y3, Y9)
	INCQ         AX
	CMPQ         AX, $16
	JLT          rank

	VADDPS       Y4, Y5, Y10
	ACROSS(VADDPS, Y10)
	VBROADCASTSS ·stepConstants+0(SB), Y14
	SHARE(Y6, Y8, Y4)
	SHARE(Y7, Y9, Y5)
	LEAQ         ·sliceEdges(SB), BX
	XORQ         AX, AX

part:
	VBROADCASTSS (BX)(AX*4), Y12
	VBROADCASTSS 4(BX)(AX*4), Y13
	VMULPS       Y10, Y12, Y12
	VMULPS       Y10, Y13, Y13
	OVERLAP(Y6, Y8, Y4, Y0)
	OVERLAP(Y7, Y9, Y5, Y11)
	VADDPS       Y0, Y11, Y12
	VMULPS       Y2, Y0, Y0
	VFMADD231PS  Y3, Y11, Y0
	ACROSS(VADDPS, Y0)
	ACROSS(VADDPS, Y12)
	VDIVSS       X12, X0, X0
	VMOVSS       X0, (DI)(AX*4)
	INCQ         AX
	CMPQ         AX, $3
	JLT          part
	VZEROUPPER
	RET
