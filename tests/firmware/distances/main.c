/* Text that lies in the code and is reached by `adr`, as Keil and IAR have it. */
#include "board.h"

__attribute__((used, noinline)) void print(const char *text) {
    while (*text) board_put(*text++);
}

#define FUNCTION(name, code)                                     \
    __attribute__((naked, noinline)) static void name(void) {    \
        __asm__(".syntax unified\n"                              \
                "push {r4, lr}\n" code ".balign 2\n");           \
    }
#define END "pop {r4, pc}\n.balign 4\n"

FUNCTION(twice, "adr r0, 1f\n bl print\n adr r4, 1f\n movs r0, r4\n bl print\n" END
                "1: .asciz \"Printed [twice] from the code\\n\"\n")

/* One word is all that it has, with its padding. */
FUNCTION(shortest, "adr r0, 1f\n bl print\n" END "1: .asciz \"Q\\n\"\n .byte 0\n")

/* The second message is the end of the first. */
FUNCTION(tail, "adr r0, 1f\n bl print\n adr r0, 2f\n bl print\n" END
               "1: .ascii \"[head] of a \"\n 2: .asciz \"shared tail\\n\"\n")

FUNCTION(both_starts, "adr r0, 1f\n bl print\n adr r0, 2f\n bl print\n" END
                      "1: .ascii \"Front of\"\n 2: .asciz \" a tail with [two starts]\\n\"\n")

FUNCTION(with_word, "adr r0, 1f\n bl print\n ldr r0, 2f\n bl print\n" END
                    "2: .word 1f\n 1: .asciz \"By distance and [by word]\\n\"\n")

#if __ARM_ARCH_ISA_THUMB >= 2
FUNCTION(wide, "adr.w r12, 1f\n mov r0, r12\n bl print\n b 2f\n .balign 4\n .byte 0\n"
               "1: .asciz \"Not aligned, [both ways]\\n\"\n .balign 2\n"
               "2: adr.w r0, 1b\n bl print\n" END)

FUNCTION(guarded, "cmp r0, r0\n ite eq\n adreq r0, 1f\n adrne r0, 2f\n bl print\n" END
                  "1: .asciz \"On a [condition]\\n\"\n .balign 4\n 2: .asciz \"Never\\n\"\n")

/* Its tail starts in the only word that could hold the new address. */
FUNCTION(crowded, "adr r0, 1f\n bl print\n adr.w r0, 2f\n bl print\n" END
                  "1: .ascii \"Z \"\n 2: .asciz \"stays put\\n\"\n")
#endif

/* No `adr` reaches past this. */
static const char spacer[5000] = {1};
static volatile int zero;

int main(void) {
    board_start();
    twice();
    shortest();
    tail();
    both_starts();
    with_word();
#if __ARM_ARCH_ISA_THUMB >= 2
    wide();
    guarded();
    crowded();
#endif
    board_put(spacer[zero] + '.' - 1);
    board_stop();
}
