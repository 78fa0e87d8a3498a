ENTRY(reset)
MEMORY {
    FLASH (rx) : ORIGIN = 0, LENGTH = 256K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 16K
}
SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) . = ALIGN(4); flash_end = .; } > FLASH
    .data : { data_start = .; *(.data*) . = ALIGN(4); data_end = .; } > RAM AT > FLASH
    image_end = 0x9FC;
    .settings 0x0003F000 : { KEEP(*(.settings)) }
    .uicr 0x10001080 : { KEEP(*(.uicr)) }
}
ASSERT(flash_end + SIZEOF(.data) < image_end, "the program runs into its checksum")
