#!/bin/sh
# Builds ../demo.hex, ../thermostat.hex and ../thermostat.elf. Needs Debian's gcc-arm-none-eabi and srecord.
set -eu
cd "$(dirname "$0")"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

compile() {
    arm-none-eabi-gcc -mcpu=cortex-m0 -mthumb -Os -ffreestanding -nostdlib -T board.ld "$@"
}

compile -o "$scratch/demo.elf" demo.c
arm-none-eabi-objcopy -O ihex "$scratch/demo.elf" ../demo.hex

# -n keeps page padding out of the ELF file.
compile -fno-delete-null-pointer-checks -Wl,-n -o "$scratch/thermostat.elf" thermostat.c -lgcc
arm-none-eabi-objcopy --strip-debug "$scratch/thermostat.elf" ../thermostat.elf
chmod -x ../thermostat.elf
arm-none-eabi-objcopy -O ihex -R .uicr ../thermostat.elf "$scratch/flash.hex"
arm-none-eabi-objcopy -O ihex -j .uicr ../thermostat.elf "$scratch/uicr.hex"
# The CRC covers the erased flash after the program too, which leaves room for longer strings.
end=0x$(arm-none-eabi-nm ../thermostat.elf | sed -n 's/ . image_end$//p')
srec_cat "$scratch/flash.hex" -intel -fill 0xFF 0 "$end" -crc32-l-e "$end" \
    "$scratch/uicr.hex" -intel -o ../thermostat.hex -intel -output-block-size 16
