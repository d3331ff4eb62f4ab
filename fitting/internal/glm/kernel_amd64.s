//go:build !purego

#include "textflag.h"

// The size of a column in bytes. kernel.go says what each kernel computes.
#define COLUMN 2048

// func multiplyAVX2(out, a, b *column)
TEXT ·multiplyAVX2(SB), NOSPLIT, $0-24
	MOVQ out+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ b+16(FP), DX
	XORQ AX, AX

loop:
	VMOVUPD (SI)(AX*1), Y0
	VMOVUPD 32(SI)(AX*1), Y1
	VMULPD  (DX)(AX*1), Y0, Y0
	VMULPD  32(DX)(AX*1), Y1, Y1
	VMOVUPD Y0, (DI)(AX*1)
	VMOVUPD Y1, 32(DI)(AX*1)
	ADDQ    $64, AX
	CMPQ    AX, $COLUMN
	JLT     loop
	VZEROUPPER
	RET

// func subtractAVX2(out, values *column, center float64)
// It also asks for the next block's values. A prefetch never faults.
TEXT ·subtractAVX2(SB), NOSPLIT, $0-24
	MOVQ         out+0(FP), DI
	MOVQ         values+8(FP), SI
	VBROADCASTSD center+16(FP), Y2
	XORQ         AX, AX

loop:
	PREFETCHT1 COLUMN(SI)(AX*1)
	VMOVUPD    (SI)(AX*1), Y0
	VMOVUPD    32(SI)(AX*1), Y1
	VSUBPD     Y2, Y0, Y0
	VSUBPD     Y2, Y1, Y1
	VMOVUPD    Y0, (DI)(AX*1)
	VMOVUPD    Y1, 32(DI)(AX*1)
	ADDQ       $64, AX
	CMPQ       AX, $COLUMN
	JLT        loop
	VZEROUPPER
	RET

// Splits eight table entries into their low and their high 32 bits.
#define SPLIT(offset, low, high) \
	VMOVUPS offset(DX), Y0;                  \
	VSHUFPS $0x88, (offset+32)(DX), Y0, low;  \
	VSHUFPS $0xdd, (offset+32)(DX), Y0, high; \
	VPERMPD $0xd8, low, low;                 \
	VPERMPD $0xd8, high, high

// func lookupAVX2(out *column, codes *[256]uint8, table *[256]float64) bool
// The first 16 entries stay in registers, where permutes pick from them.
TEXT ·lookupAVX2(SB), NOSPLIT, $0-25
	MOVQ out+0(FP), DI
	MOVQ codes+8(FP), SI
	MOVQ table+16(FP), DX
	SPLIT(0, Y8, Y9)
	SPLIT(64, Y10, Y11)
	XORQ AX, AX
	XORQ BX, BX

loop:
	PREFETCHT0 512(SI)(AX*1)
	ORQ        (SI)(AX*1), BX
	VPMOVZXBD  (SI)(AX*1), Y0
	VPERMQ     $0xd8, Y0, Y0  // the order that unpacking undoes
	VPSLLD     $28, Y0, Y1    // codes from 8 up take the second eight entries
	VPERMD     Y8, Y0, Y2
	VPERMD     Y10, Y0, Y3
	VBLENDVPS  Y1, Y3, Y2, Y2
	VPERMD     Y9, Y0, Y4
	VPERMD     Y11, Y0, Y5
	VBLENDVPS  Y1, Y5, Y4, Y4
	VPUNPCKLDQ Y4, Y2, Y3
	VPUNPCKHDQ Y4, Y2, Y5
	VMOVDQU    Y3, (DI)(AX*8)
	VMOVDQU    Y5, 32(DI)(AX*8)
	ADDQ       $8, AX
	CMPQ       AX, $(COLUMN/8)
	JLT        loop

	VZEROUPPER
	MOVQ  $0xf0f0f0f0f0f0f0f0, CX
	TESTQ CX, BX
	SETEQ ret+24(FP)
	RET

#define ZERO4(a, b, c, d) \
	VXORPD a, a, a; \
	VXORPD b, b, b; \
	VXORPD c, c, c; \
	VXORPD d, d, d

#define SCALE4(offset, a, b, c, d) \
	VFMADD231PD (offset+0)(BX), Y8, a;  \
	VFMADD231PD (offset+32)(BX), Y8, b; \
	VFMADD231PD (offset+64)(BX), Y8, c; \
	VFMADD231PD (offset+96)(BX), Y8, d

#define STORE4(offset, a, b, c, d) \
	VMOVUPD a, (offset+0)(DI)(AX*1);  \
	VMOVUPD b, (offset+32)(DI)(AX*1); \
	VMOVUPD c, (offset+64)(DI)(AX*1); \
	VMOVUPD d, (offset+96)(DI)(AX*1)

// func combineAVX2(out, x *column, beta []float64)
TEXT ·combineAVX2(SB), NOSPLIT, $0-40
	MOVQ out+0(FP), DI
	MOVQ x+8(FP), SI
	MOVQ beta_base+16(FP), DX
	MOVQ beta_len+24(FP), R8
	XORQ AX, AX

rows:
	ZERO4(Y0, Y1, Y2, Y3)
	ZERO4(Y4, Y5, Y6, Y7)
	LEAQ (SI)(AX*1), BX
	XORQ CX, CX

columns:
	VBROADCASTSD (DX)(CX*8), Y8
	SCALE4(0, Y0, Y1, Y2, Y3)
	SCALE4(128, Y4, Y5, Y6, Y7)
	ADDQ         $COLUMN, BX
	INCQ         CX
	CMPQ         CX, R8
	JLT          columns

	STORE4(0, Y0, Y1, Y2, Y3)
	STORE4(128, Y4, Y5, Y6, Y7)
	ADDQ $256, AX
	CMPQ AX, $COLUMN
	JLT  rows
	VZEROUPPER
	RET

#define DOT(offset, sum) \
	VMOVUPD     offset(SI)(AX*1), Y4; \
	VFMADD231PD offset(DX)(AX*1), Y4, sum

// func dotAVX2(a, b *column) float64
TEXT ·dotAVX2(SB), NOSPLIT, $0-24
	MOVQ a+0(FP), SI
	MOVQ b+8(FP), DX
	ZERO4(Y0, Y1, Y2, Y3)
	XORQ AX, AX

loop:
	DOT(0, Y0)
	DOT(32, Y1)
	DOT(64, Y2)
	DOT(96, Y3)
	ADDQ $128, AX
	CMPQ AX, $COLUMN
	JLT  loop

	VADDPD       Y1, Y0, Y0
	VADDPD       Y3, Y2, Y2
	VADDPD       Y2, Y0, Y0
	VHADDPD      Y0, Y0, Y0
	VEXTRACTF128 $1, Y0, X1
	VADDSD       X1, X0, X0
	VZEROUPPER
	MOVSD        X0, ret+16(FP)
	RET

// One column of b against the three of a, which are in Y12 to Y14.
#define TILECOLUMN(c, first, second, third) \
	VMOVUPD     (c*COLUMN)(DX), Y15; \
	VFMADD231PD Y15, Y12, first;     \
	VFMADD231PD Y15, Y13, second;    \
	VFMADD231PD Y15, Y14, third

// Adds up the lanes of each of four registers, and stores the four totals.
#define REDUCE4(offset, a, b, c, d) \
	VHADDPD    b, a, a;          \
	VHADDPD    d, c, c;          \
	VPERM2F128 $0x20, c, a, b;   \
	VPERM2F128 $0x31, c, a, d;   \
	VADDPD     d, b, b;          \
	VMOVUPD    b, offset(DI)

// func tileAVX2(out *[3][4]float64, a *[3]column, b *[4]column)
TEXT ·tileAVX2(SB), NOSPLIT, $0-24
	MOVQ out+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ b+16(FP), DX
	LEAQ COLUMN(SI), AX
	ZERO4(Y0, Y1, Y2, Y3)
	ZERO4(Y4, Y5, Y6, Y7)
	ZERO4(Y8, Y9, Y10, Y11)

loop:
	VMOVUPD (SI), Y12
	VMOVUPD COLUMN(SI), Y13
	VMOVUPD (2*COLUMN)(SI), Y14
	TILECOLUMN(0, Y0, Y4, Y8)
	TILECOLUMN(1, Y1, Y5, Y9)
	TILECOLUMN(2, Y2, Y6, Y10)
	TILECOLUMN(3, Y3, Y7, Y11)
	ADDQ    $32, SI
	ADDQ    $32, DX
	CMPQ    SI, AX
	JLT     loop

	REDUCE4(0, Y0, Y1, Y2, Y3)
	REDUCE4(32, Y4, Y5, Y6, Y7)
	REDUCE4(64, Y8, Y9, Y10, Y11)
	VZEROUPPER
	RET

#define HORNER(position) \
	VBROADCASTSD (position*8)(SI), Y3; \
	VFMADD213PD  Y3, Y0, Y2

// func sigmoidAVX2(values []float64, constants *float64)
TEXT ·sigmoidAVX2(SB), NOSPLIT, $0-32
	MOVQ         values_base+0(FP), DI
	MOVQ         values_len+8(FP), CX
	MOVQ         constants+24(FP), SI
	VXORPD       Y8, Y8, Y8
	VBROADCASTSD 0(SI), Y9
	VBROADCASTSD 8(SI), Y10
	VBROADCASTSD 16(SI), Y11
	VBROADCASTSD 24(SI), Y12
	VBROADCASTSD 32(SI), Y13

loop:
	VSUBPD       (DI), Y8, Y0
	VMAXPD       Y0, Y9, Y0
	VMINPD       Y0, Y10, Y0
	VMULPD       Y11, Y0, Y1
	VROUNDPD     $0, Y1, Y1   // k
	VFMADD231PD  Y12, Y1, Y0
	VFMADD231PD  Y13, Y1, Y0  // r
	VBROADCASTSD 40(SI), Y2
	HORNER(6)
	HORNER(7)
	HORNER(8)
	HORNER(9)
	HORNER(10)
	HORNER(11)
	HORNER(12)
	HORNER(13)
	HORNER(14)
	HORNER(15)
	HORNER(16)
	HORNER(17)
	HORNER(18)                // leaves 1 in Y3
	VCVTPD2DQY   Y1, X1
	VPMOVSXDQ    X1, Y1
	VPSLLQ       $52, Y1, Y1
	VPADDQ       Y1, Y2, Y2   // times 2^k
	VADDPD       Y3, Y2, Y2
	VDIVPD       Y2, Y3, Y2
	VMOVUPD      Y2, (DI)
	ADDQ         $32, DI
	SUBQ         $4, CX
	JGT          loop
	VZEROUPPER
	RET
