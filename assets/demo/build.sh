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
srec_cat "$scratch/flash.hex" -intel -crc32-l-e -maximum-address "$scratch/flash.hex" -intel \
    "$scratch/uicr.hex" -intel -o ../thermostat.hex -intel -output-block-size 16
