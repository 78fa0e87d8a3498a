#!/bin/sh
# Builds one test program in the current directory, and leaves a.hex, a.map and the object files,
# with a.elf or else sdcc's listings.
#
#     build.sh PROGRAM COMPILER FLASH [FLAG...]
#     build.sh forms arm-gcc 0x08000000 -mcpu=cortex-m4 -Os
#
# PROGRAM is a directory beside this script. COMPILER is arm-gcc, arm-clang, riscv-gcc, riscv-clang,
# avr-gcc or sdcc. FLASH is the address to link for. Lua needs LUA_SOURCES, the directory of Lua 5.4.
set -eu
here=$(dirname "$0")
program=$1 compiler=$2 flash=$3
shift 3

case $compiler in
arm-*) board=cortex_m target=arm-none-eabi machine=-mthumb ;;
riscv-*) board=riscv target=riscv64-unknown-elf machine=-mabi=ilp32 ;;
avr-gcc) board=avr target=avr ;;
sdcc) board=i8051 ;;
esac

# A source that is named after another board is not a part of this build.
cp "$here/$program"/* .
for other in cortex_m riscv avr i8051; do
    [ $other = "$board" ] || rm -f $other.c
done
cp "$here/boards/board.h" .
cp "$here/boards/$board.c" board.c
[ "$program" != traps ] || cp "$here/forms/forms.h" "$here/forms/print.c" .
[ "$program" != lua ] || cp "$LUA_SOURCES"/* .

case $compiler in
sdcc)
    for source in *.c; do sdcc -mmcs51 "$@" -c "$source"; done
    # The file with main must come first.
    sdcc -mmcs51 "$@" main.rel $(ls ./*.rel | grep -v /main.rel) -o a.ihx
    mv a.ihx a.hex
    exit
    ;;
avr-gcc)
    case $* in *-mmcu=*) ;; *) set -- -mmcu=atmega328p "$@" ;; esac
    if [ "$program" = arduino ]; then
        arduino=/usr/share/arduino/hardware/arduino/avr
        for name in main.cpp Print.cpp WString.cpp abi.cpp wiring.c hooks.c; do
            cp "$arduino/cores/arduino/$name" .
        done
        case $* in *atmega2560*) variant=mega ;; *) variant=standard ;; esac
        set -- "$@" -I$arduino/cores/arduino -I$arduino/variants/$variant -DF_CPU=16000000L \
            -DDECIMAL_DIG=9 -ffunction-sections -fdata-sections -Wl,--gc-sections
        avr-gcc "$@" -std=gnu++11 -fno-exceptions -fno-threadsafe-statics -c ./*.cpp
    fi
    avr-gcc "$@" -c ./*.c
    avr-gcc ./*.o "$@" -Wl,-Map=a.map -o a.elf
    ;;
*)
    cp "$here/boards/picolibc.c" .
    ram=$((flash < 0x20000000 ? 0x20000000 : flash + 0x200000))
    [ $((flash)) != 0 ] || machine="$machine -DFLASH_AT_ZERO"
    [ $((flash)) != $((0x08000000)) ] || machine="$machine -DSTM32"
    gcc="$target-gcc --specs=picolibc.specs $machine"
    compile=$gcc link="$gcc $*"
    if [ "${compiler#*-}" = clang ]; then
        compile="clang --target=$(echo $target | sed s/64/32/) -Qunused-arguments $machine"
        compile="$compile -isystem /usr/lib/picolibc/$target/include"
        [ $board = riscv ] || compile="$compile -fshort-enums"
        # gcc links what clang compiles, since picolibc comes with a specs file for gcc alone.
        link="$gcc $(printf '%s\n' "$@" | grep -E '^-(mcpu|march|mabi|mfpu|mfloat-abi|Wl,|nostartfiles)')"
    fi
    $compile "$@" -c ./*.c
    for source in *.cpp; do
        [ ! -e "$source" ] || $compile "$@" -std=c++17 -fno-exceptions -fno-rtti -c "$source"
    done
    [ "$program" = lua ] || link="$link -DPICOLIBC_INTEGER_PRINTF_SCANF"
    # The relocations tell the tests where the true references are.
    $link ./*.o -lm -Wl,--emit-relocs,-Map=a.map -o a.elf "-Wl,--defsym=__flash=$flash,--defsym=__flash_size=1M" \
        -Wl,--defsym=__ram=$ram,--defsym=__ram_size=192K,--defsym=__stack_size=32K
    ;;
esac
$target-objcopy -O ihex a.elf a.hex
