/* As cortex_m.ld, but the startup code copies the constants to RAM too, as on a Teensy 4. */
ENTRY(reset_handler)
MEMORY {
    flash (rx) : ORIGIN = __flash, LENGTH = 1M
    ram (rw) : ORIGIN = 0x20000000, LENGTH = 256K
}
SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text .text.*) } > flash
    .ARM.extab : { *(.ARM.extab*) } > flash
    .ARM.exidx : { __exidx_start = .; *(.ARM.exidx*) __exidx_end = .; } > flash
    .init_array : { __init_array_start = .; KEEP(*(.init_array*)) __init_array_end = .; } > flash
    .data : ALIGN(4) { _sdata = .; *(.rodata .rodata.* .data .data.*) . = ALIGN(4); _edata = .; } > ram AT > flash
    _sidata = LOADADDR(.data);
    .bss : ALIGN(4) { _sbss = .; *(.bss .bss.* COMMON) . = ALIGN(4); _ebss = .; } > ram
    end = .;
    _estack = ORIGIN(ram) + LENGTH(ram);
}
