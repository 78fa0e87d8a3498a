; An 8051 program in the forms of Keil's compiler: the high byte of an address comes first, and a
; generic pointer is a tag and an address in r3, r2 and r1. The markers are as in forms/forms.h.
	.area CODE (ABS)
	.org 0
	ljmp start

start:	mov r0,#0x7F
	clr a
clear:	mov @r0,a
	djnz r0,clear
	mov sp,#0x30
	ljmp main

; Reads a byte through the generic pointer.
read:	cjne r3,#1,1$
	mov dpl,r1
	mov dph,r2
	movx a,@dptr
	ret
1$:	jnc 2$
	mov a,@r1
	ret
2$:	cjne r3,#0xFE,3$
	movx a,@r1
	ret
3$:	mov dpl,r1
	mov dph,r2
	clr a
	movc a,@a+dptr
	ret

; Sends r7 to the simulator.
put:	mov dptr,#0xFFFF
	mov a,#'w
	movx @dptr,a
	mov a,r7
	movx @dptr,a
	ret

print:	mov 0x08,r3
	mov 0x09,r2
	mov 0x0A,r1
1$:	mov r3,0x08
	inc 0x0A
	mov a,0x0A
	mov r2,0x09
	jnz 2$
	inc 0x09
2$:	dec a
	mov r1,a
	lcall read
	mov r7,a
	jz 3$
	lcall put
	sjmp 1$
3$:	ret

; Prints the text in code whose address is in r6 and r7.
print_code:
	mov r5,0x07
	mov r4,0x06
1$:	mov dpl,r5
	mov dph,r4
	clr a
	movc a,@a+dptr
	mov r7,a
	jz 2$
	lcall put
	inc r5
	cjne r5,#0,1$
	inc r4
	sjmp 1$
2$:	ret

; Prints the generic pointer at 0x20, which it finds as printf finds its arguments.
print_argument:
	mov r0,#0x20
	mov a,@r0
	mov r3,a
	inc r0
	mov a,@r0
	mov r2,a
	inc r0
	mov a,@r0
	mov r1,a
	ljmp print

main:	mov r3,#0xFF
	mov r2,#(generic >> 8)
	mov r1,#generic
	lcall print
	mov r7,#plain
	mov r6,#(plain >> 8)
	lcall print_code
	mov 0x20,#0xFF
	mov 0x21,#(argument >> 8)
	mov 0x22,#argument
	lcall print_argument
	mov r3,#0xFF
	mov r2,#(menu_1 >> 8)
	mov r1,#menu_1
	lcall print
	mov 0x10,#0
1$:	mov a,0x10
	mov b,#3
	mul ab
	add a,#menu
	mov dpl,a
	clr a
	addc a,#(menu >> 8)
	mov dph,a
	clr a
	movc a,@a+dptr
	mov r3,a
	mov a,#1
	movc a,@a+dptr
	mov r2,a
	mov a,#2
	movc a,@a+dptr
	mov r1,a
	lcall print
	mov a,0x10
	add a,acc
	add a,#names
	mov dpl,a
	clr a
	addc a,#(names >> 8)
	mov dph,a
	clr a
	movc a,@a+dptr
	mov r6,a
	mov a,#1
	movc a,@a+dptr
	mov r7,a
	lcall print_code
	inc 0x10
	mov a,0x10
	cjne a,#2,1$
	mov r7,#last
	mov r6,#(last >> 8)
	lcall print_code
	mov dptr,#0xFFFF
	mov a,#'s
	movx @dptr,a
2$:	sjmp 2$

menu:	.db 0xFF, menu_1 >> 8, menu_1, 0xFF, menu_2 >> 8, menu_2
names:	.db name_1 >> 8, name_1, name_2 >> 8, name_2
generic:	.asciz "[generic pointer] In three registers "
plain:	.asciz "In two registers [code pointer] "
argument:	.asciz "[argument] In memory "
menu_1:	.asciz "[generic table 1] Read the sensors "
menu_2:	.asciz "Calibrate [generic table 2] "
name_1:	.asciz "[code table 1] Morning "
name_2:	.asciz "Evening [code table 2] "
last:	.asciz "[last] That is all"
