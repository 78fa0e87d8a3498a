/* Forms of Cortex-M code, in assembly so that every compiler's build has them. */
#include "forms.h"

/* As Keil and IAR do it: the text lies in the code. */
__attribute__((naked, noinline)) static void near_text(void) {
    __asm__(".syntax unified\n"
            "push {r4, lr}\n"
            "adr r0, 1f\n"
            "bl print\n"
            "pop {r4, pc}\n"
            ".balign 4\n"
            "1: .asciz \"Kept beside [adr] the code\\n\"\n"
            ".balign 2\n");
}

__attribute__((naked, noinline)) static void minus_one(void) {
    __asm__(".syntax unified\n"
            ".pushsection .rodata.minus_one, \"a\"\n"
            "3: .asciz \"[before minus one] The neighbour\\n\"\n"
            "4: .asciz \"Reached from [minus one] the byte before\\n\"\n"
            ".popsection\n"
            "push {r4, lr}\n"
            "ldr r0, 5f\n"
            "bl print\n"
            "ldr r4, 6f\n"
            "1: adds r4, #1\n"
            "ldrb r0, [r4]\n"
            "cmp r0, #0\n"
            "beq 2f\n"
            "bl board_put\n"
            "b 1b\n"
            "2: pop {r4, pc}\n"
            ".balign 4\n"
            "5: .word 3b\n"
            "6: .word 4b - 1\n");
}

#if __ARM_ARCH_ISA_THUMB >= 2
/* The halves of the first address are far apart. One movt serves both paths to the second. */
__attribute__((naked, noinline)) static void halves(__attribute__((unused)) int path) {
    __asm__(".syntax unified\n"
            ".pushsection .rodata.halves, \"a\"\n"
            "3: .asciz \"[movw and movt] Built from halves\\n\"\n"
            "4: .asciz \"[shared movt 1] Left path\\n\"\n"
            "5: .asciz \"Right path [shared movt 2]\\n\"\n"
            ".popsection\n"
            "push {r4, r5, r6, lr}\n"
            "movw r4, #:lower16:3b\n"
            "cbz r0, 1f\n"
            "movw r0, #:lower16:4b\n"
            "b 2f\n"
            "1: movw r0, #:lower16:5b\n"
            "2: movt r0, #:upper16:4b\n"
            "bl print\n"
            "movt r4, #:upper16:3b\n"
            "mov r0, r4\n"
            "bl print\n"
            "pop {r4, r5, r6, pc}\n");
}
#endif

void print_processor_forms(void) {
    near_text();
    minus_one();
#if __ARM_ARCH_ISA_THUMB >= 2
    halves(one);
    halves(zero);
#endif
}
