#!/bin/sh
# Builds ../demo.hex. Needs Debian's gcc-arm-none-eabi.
set -eu
cd "$(dirname "$0")"
elf=$(mktemp)
trap 'rm -f "$elf"' EXIT
arm-none-eabi-gcc -mcpu=cortex-m0 -mthumb -Os -ffreestanding -nostdlib -T board.ld -o "$elf" demo.c
arm-none-eabi-objcopy -O ihex "$elf" ../demo.hex
