MEMORY { flash : ORIGIN = 0x20000000, LENGTH = 64K  ram : ORIGIN = 0x80000000, LENGTH = 16K }
SECTIONS { .text : { KEEP(*(.init)) *(.text*) *(.rodata*) *(.srodata*) . = ALIGN(4); } > flash
.data : { _sdata = .; *(.data*) *(.sdata*) . = ALIGN(4); _edata = .; } > ram AT > flash
_sidata = LOADADDR(.data);
.bss : { _sbss = .; *(.sbss*) *(.bss*) _ebss = .; } > ram }
