//go:build !purego

#include "textflag.h"

// DI: the first slice. CX: its length. SI: the second slice. AX: the current element.

#define CONSTANT(i, y) VBROADCASTSS ·constants+(4*i)(SB), y
#define ZERO(y) VXORPS y, y, y
#define SIGN_BIT(y) VPCMPEQD y, y, y; VPSLLD $31, y, y

// OR_ELSE hands the call to the portable loop on a processor without AVX2.
#define OR_ELSE(portable) CMPB ·useAVX2(SB), $0; JNE 2(PC); JMP portable(SB)

#define EACH(loop) XORQ AX, AX; loop:
#define NEXT(loop) ADDQ $8, AX; CMPQ AX, CX; JLT loop

// ACROSS leaves in every lane of y the sum, or the least, of its lanes.
#define ACROSS(op, y) \
	VPERM2F128 $1, y, y, Y1; op Y1, y, y; \
	VPERMILPS $0x4E, y, Y1; op Y1, y, y; \
	VPERMILPS $0xB1, y, Y1; op Y1, y, y

// STORE_KNOWN stores Y0 with 0 for each NaN, and shifts the bits of those into
// R8. Its loops run from the last vector to the first, with CX as the index.
#define STORE_KNOWN \
	VCMPPS $3, Y0, Y0, Y1; VANDNPS Y0, Y1, Y0; VMOVUPS Y0, (DI)(CX*4); \
	VMOVMSKPS Y1, DX; SHLQ $8, R8; ORQ DX, R8

#define ADD_PRODUCT(offset, sum) VMOVUPS offset(DI)(AX*4), Y2; VFMADD231PS offset(SI)(AX*4), Y2, sum

TEXT ·dot(SB), NOSPLIT, $0-52
	OR_ELSE(·dotGo)
	MOVQ x_base+0(FP), DI
	MOVQ x_len+8(FP), DX
	MOVQ y_base+24(FP), SI
	ZERO(Y0)
	XORQ AX, AX
	MOVQ DX, CX
	ANDQ $-32, CX
	JZ   vectors

	// Four sums take turns, so that each addition need not wait for the one before.
	ZERO(Y3)
	ZERO(Y4)
	ZERO(Y5)

fours:
	ADD_PRODUCT(0, Y0); ADD_PRODUCT(32, Y3); ADD_PRODUCT(64, Y4); ADD_PRODUCT(96, Y5)
	ADDQ   $24, AX
	NEXT(fours)
	VADDPS Y3, Y0, Y0
	VADDPS Y5, Y4, Y4
	VADDPS Y4, Y0, Y0

vectors:
	MOVQ DX, CX
	ANDQ $-8, CX
	CMPQ AX, CX
	JEQ  sum

loop:
	ADD_PRODUCT(0, Y0)
	NEXT(loop)

sum:
	ACROSS(VADDPS, Y0)

rest:
	CMPQ        AX, DX
	JEQ         end
	VMOVSS      (DI)(AX*4), X2
	VFMADD231SS (SI)(AX*4), X2, X0
	INCQ        AX
	JMP         rest

end:
	VMOVSS X0, ret+48(FP)
	VZEROUPPER
	RET

TEXT ·blend(SB), NOSPLIT, $0-56
	OR_ELSE(·blendGo)
	MOVQ         dst_base+0(FP), DI
	MOVQ         dst_len+8(FP), CX
	MOVQ         x_base+24(FP), SI
	VBROADCASTSS keep+48(FP), Y2
	VBROADCASTSS take+52(FP), Y3
	EACH(loop)
	VMULPS      (DI)(AX*4), Y2, Y0
	VFMADD231PS (SI)(AX*4), Y3, Y0
	VMOVUPS     Y0, (DI)(AX*4)
	NEXT(loop)
	VZEROUPPER
	RET

#define ADD_TO_ROW(scale) VMOVUPS (BX), Y1; VFMADD231PS Y0, scale, Y1; VMOVUPS Y1, (BX); LEAQ (BX)(CX*4), BX

TEXT ·addOuter(SB), NOSPLIT, $0-56
	OR_ELSE(·addOuterGo)
	MOVQ         dst_base+0(FP), DI
	MOVQ         column+24(FP), DX
	MOVQ         row_base+32(FP), SI
	MOVQ         row_len+40(FP), CX
	VBROADCASTSS 0(DX), Y2
	VBROADCASTSS 4(DX), Y3
	VBROADCASTSS 8(DX), Y4
	VBROADCASTSS 12(DX), Y5
	VBROADCASTSS 16(DX), Y6
	VBROADCASTSS 20(DX), Y7
	VBROADCASTSS 24(DX), Y8
	VBROADCASTSS 28(DX), Y9
	EACH(loop)
	VMOVUPS (SI)(AX*4), Y0
	LEAQ    (DI)(AX*4), BX
	ADD_TO_ROW(Y2); ADD_TO_ROW(Y3); ADD_TO_ROW(Y4); ADD_TO_ROW(Y5)
	ADD_TO_ROW(Y6); ADD_TO_ROW(Y7); ADD_TO_ROW(Y8); ADD_TO_ROW(Y9)
	NEXT(loop)
	VZEROUPPER
	RET

TEXT ·centre(SB), NOSPLIT, $0-40
	OR_ELSE(·centreGo)
	MOVQ         x_base+0(FP), DI
	MOVQ         x_len+8(FP), CX
	VBROADCASTSS at+24(FP), Y2
	ZERO(Y3)
	ZERO(Y4)
	ZERO(Y5)
	EACH(loop)
	VMOVUPS (DI)(AX*4), Y0
	VSUBPS  Y2, Y0, Y0
	VMOVUPS Y0, (DI)(AX*4)
	VMAXPS  Y0, Y5, Y1
	VADDPS  Y1, Y3, Y3
	VMINPS  Y0, Y5, Y1
	VSUBPS  Y1, Y4, Y4
	NEXT(loop)
	ACROSS(VADDPS, Y3)
	ACROSS(VADDPS, Y4)
	VMOVSS X3, above+32(FP)
	VMOVSS X4, below+36(FP)
	VZEROUPPER
	RET

TEXT ·distances(SB), NOSPLIT, $0-60
	OR_ELSE(·distancesGo)
	MOVQ         dst_base+0(FP), DI
	MOVQ         dst_len+8(FP), CX
	MOVQ         x_base+24(FP), SI
	VBROADCASTSS from+48(FP), Y2
	VBROADCASTSS floor+52(FP), Y3
	SIGN_BIT(Y4)
	VPCMPEQD Y5, Y5, Y5 // NaN, over which VMINPS takes its other operand
	EACH(loop)
	VSUBPS  (SI)(AX*4), Y2, Y0
	VANDNPS Y0, Y4, Y0
	VADDPS  Y3, Y0, Y0
	VMOVUPS Y0, (DI)(AX*4)
	VMINPS  Y0, Y5, Y5
	NEXT(loop)
	ACROSS(VMINPS, Y5)
	VMOVSS X5, least+56(FP)
	VZEROUPPER
	RET

TEXT ·favourLeast(SB), NOSPLIT, $0-24
	OR_ELSE(·favourLeastGo)
	MOVQ    x_base+0(FP), DI
	MOVQ    x_len+8(FP), CX
	CONSTANT(1, Y4)
	CONSTANT(2, Y5)
	VMOVUPS (DI), Y2
	EACH(least)
	VMINPS (DI)(AX*4), Y2, Y2
	NEXT(least)
	ACROSS(VMINPS, Y2)
	VADDPS Y4, Y2, Y2
	ZERO(Y3)
	EACH(power)
	VADDPS  (DI)(AX*4), Y4, Y0
	VDIVPS  Y0, Y2, Y0
	VMAXPS  Y5, Y0, Y0
	VMULPS  Y0, Y0, Y0
	VMULPS  Y0, Y0, Y0
	VMULPS  Y0, Y0, Y0
	VMULPS  Y0, Y0, Y0
	VMOVUPS Y0, (DI)(AX*4)
	VADDPS  Y0, Y3, Y3
	NEXT(power)
	ACROSS(VADDPS, Y3)
	EACH(share)
	VMOVUPS (DI)(AX*4), Y0
	VDIVPS  Y3, Y0, Y0
	VMOVUPS Y0, (DI)(AX*4)
	NEXT(share)
	VZEROUPPER
	RET

TEXT ·octaves(SB), NOSPLIT, $0-24
	OR_ELSE(·octavesGo)
	MOVQ x_base+0(FP), DI
	MOVQ x_len+8(FP), CX
	CONSTANT(0, Y4)
	CONSTANT(3, Y5)
	CONSTANT(4, Y6)
	CONSTANT(5, Y7)
	CONSTANT(6, Y8)
	CONSTANT(7, Y9)
	CONSTANT(8, Y10)
	EACH(loop)
	VMOVUPS     (DI)(AX*4), Y0
	VMINPS      Y5, Y0, Y0
	VADDPS      Y6, Y0, Y1
	VFMADD213PS Y8, Y7, Y0
	VDIVPS      Y0, Y1, Y0

	// Y1 is the exponent, and Y0 the fraction f.
	VPSUBD    Y4, Y0, Y1
	VPSRAD    $23, Y1, Y1
	VPSLLD    $23, Y1, Y2
	VPSUBD    Y2, Y0, Y0
	VSUBPS    Y4, Y0, Y0
	VCVTDQ2PS Y1, Y1

	// The exponent + f + f·(1 − f)·(0.4228 − 0.1564·f).
	VADDPS       Y0, Y1, Y1
	VMOVAPS      Y9, Y2
	VFNMADD231PS Y0, Y10, Y2
	VFNMADD231PS Y0, Y0, Y0
	VFMADD231PS  Y0, Y2, Y1
	VMOVUPS      Y1, (DI)(AX*4)
	NEXT(loop)
	VZEROUPPER
	RET

TEXT ·offsets(SB), NOSPLIT, $0-64
	OR_ELSE(·offsetsGo)
	MOVQ         dst_base+0(FP), DI
	MOVQ         dst_len+8(FP), CX
	MOVQ         x_base+24(FP), SI
	VBROADCASTSD from+48(FP), Y2
	XORQ         R8, R8

loop:
	SUBQ        $8, CX
	VMOVUPD     (SI)(CX*8), Y0
	VMOVUPD     32(SI)(CX*8), Y1
	VSUBPD      Y2, Y0, Y0
	VSUBPD      Y2, Y1, Y1
	VCVTPD2PSY  Y0, X0
	VCVTPD2PSY  Y1, X1
	VINSERTF128 $1, X1, Y0, Y0
	STORE_KNOWN
	TESTQ CX, CX
	JNZ   loop
	MOVQ  R8, unknown+56(FP)
	VZEROUPPER
	RET

TEXT ·pack(SB), NOSPLIT, $0-48
	OR_ELSE(·packGo)
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ x_base+24(FP), SI
	SIGN_BIT(Y2)
	VPSRLD $16, Y2, Y2 // half of a Half's last digit
	EACH(loop)
	VPADDD       (SI)(AX*4), Y2, Y0
	VPSRLD       $16, Y0, Y0
	VEXTRACTI128 $1, Y0, X1
	VPACKUSDW    X1, X0, X0
	VMOVDQU      X0, (DI)(AX*2)
	NEXT(loop)
	VZEROUPPER
	RET

TEXT ·unpack(SB), NOSPLIT, $0-56
	OR_ELSE(·unpackGo)
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ x_base+24(FP), SI
	XORQ R8, R8

loop:
	SUBQ      $8, CX
	VPMOVZXWD (SI)(CX*2), Y0
	VPSLLD    $16, Y0, Y0
	STORE_KNOWN
	TESTQ CX, CX
	JNZ   loop
	MOVQ  R8, unknown+48(FP)
	VZEROUPPER
	RET
