/* Forms of RISC-V code, in assembly so that every build has them. */
#include "forms.h"

#define ENTER "addi sp, sp, -16\n sw ra, 12(sp)\n sw s0, 8(sp)\n"
#define LEAVE "lw ra, 12(sp)\n lw s0, 8(sp)\n addi sp, sp, 16\n ret\n"

/* One upper half serves two strings. The alignment keeps both within its reach. */
__attribute__((naked, noinline)) static void shared_upper_half(void) {
    __asm__(".pushsection .rodata.shared_upper_half, \"a\"\n"
            ".balign 64\n"
            "3: .asciz \"[shared lui 1] Left\\n\"\n"
            "4: .asciz \"Right [shared lui 2]\\n\"\n"
            ".popsection\n" ENTER
            "lui s0, %hi(3b)\n"
            "addi a0, s0, %lo(3b)\n"
            "call print\n"
            "addi a0, s0, %lo(4b)\n"
            "call print\n" LEAVE);
}

/* One auipc serves a load of the first character, and the address of the string. */
__attribute__((naked, noinline)) static void shared_auipc(void) {
    __asm__(".pushsection .rodata.shared_auipc, \"a\"\n"
            "3: .asciz \"Read twice [shared auipc]\\n\"\n"
            ".popsection\n" ENTER
            "1: auipc s0, %pcrel_hi(3b)\n"
            "lbu a0, %pcrel_lo(1b)(s0)\n"
            "call board_put\n"
            "addi a0, s0, %pcrel_lo(1b)\n"
            "call print\n" LEAVE);
}

__attribute__((naked, noinline)) static void minus_one(void) {
    __asm__(".pushsection .rodata.minus_one, \"a\"\n"
            "3: .asciz \"[before minus one] The neighbour\\n\"\n"
            "4: .asciz \"Reached from [minus one] the byte before\\n\"\n"
            ".popsection\n" ENTER
            "lla a0, 3b\n"
            "call print\n"
            "lla s0, 4b - 1\n"
            "1: lbu a0, 1(s0)\n"
            "addi s0, s0, 1\n"
            "beqz a0, 2f\n"
            "call board_put\n"
            "j 1b\n"
            "2:\n" LEAVE);
}

void print_processor_forms(void) {
    shared_upper_half();
    shared_auipc();
    minus_one();
}
