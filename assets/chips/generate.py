#!/usr/bin/env python3
"""Rebuilds table.zlib, the memory maps behind --chip. Needs cargo, pip and PyYAML.

The table is text, compressed with zlib. Each line is one memory map, in three columns with tabs
between them: the processor, the names of the chips that have the map, and the memories. A memory
is KIND:START:SIZE in hex, at the byte address that a HEX file uses. src/program/chips reads it.
"""

import importlib
import os
import re
import subprocess
import sys
import tempfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import yaml

CRATES = {
    "probe-rs": "0.32.0",
    "probe-rs-espressif": "0.32.0",
    "stm32-metapac": "21.0.0",
    "avr-mcu": "0.3.5",
}
PYTHON_PACKAGES = ["pymcuprog==3.19.4.61", "pyocd==0.46.0"]

PROCESSOR_OF_CORE = {
    "armv6m": "thumb",
    "armv7m": "thumb",
    "armv7em": "thumb",
    "armv8m": "thumb",
    "riscv": "riscv32",
}

KIB = 1 << 10
MIB = 1 << 20

STM32_SECURE_FLASH = 0x0C000000

# No microcontroller has this much flash of its own.
SMALLEST_WINDOW = 16 * MIB

# The AVR toolchain gives each address space an offset in ELF and HEX files.
AVR_OFFSETS = {
    "ram": 0x800000,
    "eeprom": 0x810000,
    "fuses": 0x820000,
    "lock-bits": 0x830000,
    "signature": 0x840000,
    "user-row": 0x850000,
}


class Memory(NamedTuple):
    start: int
    end: int
    kind: str


class Chip(NamedTuple):
    name: str
    processor: str
    memories: list[Memory]


def sized(kind: str, start: int, size: int) -> Memory:
    return Memory(start, start + size, kind)


def fetch_crate(name: str, scratch: Path) -> Path:
    """Has cargo download and unpack a crate, and returns the crate's folder."""
    version = CRATES[name]
    command = ["cargo", "info", "--quiet", f"{name}@{version}"]
    subprocess.run(command, cwd=scratch, check=True, stdout=subprocess.DEVNULL)
    cargo_home = Path(os.environ.get("CARGO_HOME", Path.home() / ".cargo"))
    return next(cargo_home.glob(f"registry/src/*/{name}-{version}"))


def fetch_python_packages(scratch: Path) -> None:
    """Installs the Python sources into a scratch folder, from which they can be imported."""
    command = [sys.executable, "-m", "pip", "install", "--quiet", "--target", str(scratch)]
    subprocess.run(command + PYTHON_PACKAGES, check=True)
    sys.path.insert(0, str(scratch))


class TaggedLoader(yaml.CSafeLoader):
    """Reads `!Nvm {...}` as a dictionary with the key "tag"."""


def construct_tagged(loader: TaggedLoader, tag: str, node: yaml.Node) -> dict[Any, Any]:
    is_mapping = isinstance(node, yaml.MappingNode)
    return {"tag": tag, **(loader.construct_mapping(node, deep=True) if is_mapping else {})}


TaggedLoader.add_multi_constructor("!", construct_tagged)

# The first pattern that is found in "chip/tag/name of the memory" gives the memory's kind.
PROBE_RS_KINDS = [
    (r"/Ram/|(?<!PROG)RAM|TCM", "ram"),
    (r"BootROM|ROM-Boot|ROMCP|/SYS|/VND|/Factory|/Generic/(HP )?ROM", "rom"),
    (r"^(RP2|esp32|fe310)[^/]*/Nvm/|FlexSPI|XPI|QSPI|XIP|External", "external-flash"),
    (r"/OPT", "option-bytes"),
    (r"/UICR", "uicr"),
    (r"Config|NonMain", "configuration"),
    (r"/OTP", "otp"),
    (r"/Data|/DFlash", "data-flash"),
    (r"_alias|_LEGACY|_S_CBUS", "flash-alias"),
    (r"/Nvm/|Flash", "flash"),
    (r"", "other"),
]


def probe_rs_memory(chip: str, region: dict[str, Any]) -> Memory:
    key = f"{chip}/{region['tag']}/{region.get('name') or ''}"
    kind = next(kind for pattern, kind in PROBE_RS_KINDS if re.search(pattern, key))
    if kind == "flash" and region.get("is_alias"):
        kind = "flash-alias"
    return Memory(region["range"]["start"], region["range"]["end"], kind)


def algorithm_memory(algorithm: dict[str, Any]) -> Memory:
    """Returns what a flash algorithm programs. Memory maps often leave out option bytes."""
    span = algorithm["flash_properties"]["address_range"]
    name = algorithm["name"].lower()
    if re.search(r"opt|_ob\b", name):
        kind = "option-bytes"
    elif "otp" in name:
        kind = "otp"
    elif "eeprom" in name:
        kind = "eeprom"
    elif name.startswith("stm32") and span["start"] == STM32_SECURE_FLASH:
        kind = "flash-alias"
    elif span["start"] >= 0x60000000 and span["end"] - span["start"] >= MIB:
        kind = "external-flash"
    else:
        kind = "other"
    return Memory(span["start"], span["end"], kind)


def with_additions(memories: list[Memory], additions: Iterable[Memory]) -> list[Memory]:
    """Adds what overlaps no listed memory. An algorithm's range covers a family's largest chip."""

    def is_new(added: Memory) -> bool:
        return all(added.end <= known.start or known.end <= added.start for known in memories)

    return memories + [added for added in additions if is_new(added)]


def probe_rs_chips(crate: Path, stm32: dict[str, list[Memory]]) -> Iterator[Chip]:
    for path in sorted((crate / "targets").iterdir()):
        family = yaml.load(path.read_text(encoding="utf-8"), TaggedLoader)
        algorithms = {each["name"]: each for each in family.get("flash_algorithms", [])}
        for variant in family["variants"]:
            name = variant["name"]
            processor = PROCESSOR_OF_CORE.get(variant["cores"][0]["type"])
            is_debug_setup = re.search(r"_(SELFDEBUG|APPONLY)$|\s", name)
            if processor is None or is_debug_setup:
                continue
            own = [probe_rs_memory(name, region) for region in variant["memory_map"]]
            used = (algorithms[each] for each in variant.get("flash_algorithms", []))
            memories = with_additions(stm32.get(stm32_part(name), own), map(algorithm_memory, used))
            yield Chip(name, processor, memories)


def stm32_part(name: str) -> str:
    """Returns an STM32's name up to the letter that gives the size of its flash."""
    return name[: 12 if name.startswith("STM32WBA") else 11]


def banks_end_to_end(memories: list[Memory]) -> list[Memory]:
    """Moves a flash bank that is listed inside the one before it, as on the STM32U3, behind it."""
    result = []
    end_of_flash = 0
    for memory in sorted(memories):
        if memory.kind == "flash":
            memory = sized("flash", max(memory.start, end_of_flash), memory.end - memory.start)
            end_of_flash = memory.end
        result.append(memory)
    return result


def stm32_maps(crate: Path) -> dict[str, list[Memory]]:
    """Returns stm32-metapac's maps, which are preferred: some of probe-rs's banks are wrong."""
    pattern = r'name: "(\w+)",\s*kind: MemoryRegionKind::(\w+),\s*address: (\w+),\s*size: (\d+)'
    maps = {}
    for path in sorted(crate.glob("src/chips/*/metadata.rs")):
        text = path.read_text(encoding="utf-8")
        layouts = [
            [
                sized("otp" if name == "OTP" else kind.lower(), int(address, 0), int(size))
                for name, kind, address, size in re.findall(pattern, layout)
                if not re.match(r"FMC|SDRAM|OCTOSPI", name)
            ]
            for layout in text.split("&[")
        ]
        first, *others = [layout for layout in layouts if layout]
        # An option bit moves the second bank of some chips, and data may be meant for either place.
        moved = [each._replace(kind="other") for layout in others for each in layout]
        part = stm32_part(path.parent.name.upper())
        maps[part] = with_additions(banks_end_to_end(first), moved)
    return maps


def avr_mcu_chips(crate: Path) -> Iterator[Chip]:
    kinds = {
        ("prog", "flash"): "flash",
        ("data", "ram"): "ram",
        ("eeprom", "eeprom"): "eeprom",
        ("fuses", "fuses"): "fuses",
        ("lockbits", "lockbits"): "lock-bits",
        ("signatures", "signatures"): "signature",
        ("user_signatures", "user_signatures"): "user-row",
    }
    for path in sorted(crate.glob("packs/*/*.atdf")):
        device = ElementTree.parse(path)
        if device.find(".//device[@architecture='AVR8X']") is not None:
            continue  # These files list no fuses or EEPROM as such; pymcuprog has the chips.
        memories = []
        for space in device.iter("address-space"):
            for segment in space.iter("memory-segment"):
                kind = kinds.get((space.attrib["id"], segment.attrib["type"]))
                if kind is None or segment.get("external") == "true":
                    continue
                start = AVR_OFFSETS.get(kind, 0) + int(segment.attrib["start"], 0)
                memories.append(sized(kind, start, int(segment.attrib["size"], 0)))
        yield Chip(path.stem, "avr", memories)


def pymcuprog_chips() -> Iterator[Chip]:
    processors = {
        "avr8x": "avr",
        "PIC16": "pic14",
        "PIC18": "pic18",
        "PIC24": "pic24",
        "dsPIC33": "pic24",
    }
    kinds = {
        "flash": "flash",
        "internal_sram": "ram",
        "eeprom": "eeprom",
        "fuses": "fuses",
        "lockbits": "lock-bits",
        "signatures": "signature",
        "user_row": "user-row",
        "boot_row": "other",
        "user_id": "user-ids",
        "config_words": "configuration-words",
    }
    source = importlib.import_module("pymcuprog.deviceinfo.deviceinfo")
    for name in sorted(source.get_supported_devices()):
        device = source.getdeviceinfo(name)
        processor = processors.get(device["architecture"])
        if processor is None:
            continue
        memories = []
        for key, memory in source.DeviceMemoryInfo(device).mem_by_name.items():
            if key == "internal_sram":
                start = AVR_OFFSETS["ram"] + memory["address"]
                memories.append(sized("ram", start, memory["size"]))
            elif key in kinds:
                memories.append(sized(kinds[key], memory["hexfile_address"], memory["hexfile_size"]))
        spelling = name.upper().replace("TMEGA", "Tmega").replace("TTINY", "Ttiny")
        yield Chip(spelling.replace("DSPIC", "dsPIC"), processor, memories)


def pyocd_chips() -> Iterator[Chip]:
    """Yields the older LPC parts and the Kinetis parts, which probe-rs lacks."""
    targets = importlib.import_module("pyocd.target.builtin").BUILTIN_TARGETS
    for name, target in sorted(targets.items()):
        is_wanted = re.fullmatch(r"lpc[14]\w+|k[elvw]?\d\d[dfz]\w*", name)
        if not is_wanted or not hasattr(target, "MEMORY_MAP"):
            continue
        memories = []
        for region in target.MEMORY_MAP:
            kind = "flash" if region.is_flash else "ram" if region.is_ram else "rom"
            if kind == "flash" and (region.is_external or name == "lpc4330"):
                kind = "external-flash"
            memories.append(sized(kind, region.start, region.length))
        yield Chip(name.upper(), "thumb", memories)


def kinetis_chips() -> Iterator[Chip]:
    """Yields common Kinetis parts by their part numbers. pyOCD names only their families."""
    # The flash, the RAM below and above 20000000, and the FlexNVM, in KiB.
    parts = {
        "MK20DX128": (128, 8, 8, 32),
        "MK20DX256": (256, 32, 32, 32),
        "MK20DN512": (512, 64, 64, 0),
        "MK22FN128": (128, 8, 16, 0),
        "MK22FN256": (256, 16, 32, 0),
        "MK22FN512": (512, 64, 64, 0),
        "MK22FX512": (512, 64, 64, 128),
        "MK22FN1M0": (1024, 64, 64, 0),
        "MK24FN1M0": (1024, 64, 192, 0),
        "MK64FX512": (512, 64, 192, 128),
        "MK64FN1M0": (1024, 64, 192, 0),
        "MK66FX1M0": (1024, 64, 192, 256),
        "MK66FN2M0": (2048, 64, 192, 0),
        "MK82FN256": (256, 64, 192, 0),
        "MKL27Z32": (32, 2, 6, 0),
        "MKL27Z64": (64, 4, 12, 0),
        "MKL27Z128": (128, 8, 24, 0),
        "MKL27Z256": (256, 8, 24, 0),
    }
    # These have an eighth as much RAM as flash, and a quarter of it lies below 20000000.
    regular = {
        "MKL02Z": [32],
        "MKL05Z": [32],
        "MKL25Z": [32, 64, 128],
        "MKL26Z": [32, 64, 128, 256],
        "MKL43Z": [128, 256],
        "MKL46Z": [128, 256],
    }
    for family, sizes in regular.items():
        parts |= {f"{family}{size}": (size, size // 32, size * 3 // 32, 0) for size in sizes}
    for name, (flash, lower, upper, flexnvm) in parts.items():
        memories = [
            sized("flash", 0, flash * KIB),
            sized("data-flash", 0x10000000, flexnvm * KIB),
            sized("ram", 0x20000000 - lower * KIB, (lower + upper) * KIB),
        ]
        yield Chip(name, "thumb", memories)


# The sources name an i.MX RT family, and the package has the number of one of its members.
MEMBERS = {
    "MIMXRT1010": ["MIMXRT1011"],
    "MIMXRT1020": ["MIMXRT1021"],
    "MIMXRT1040": ["MIMXRT1041", "MIMXRT1042"],
    "MIMXRT1050_quadspi": ["MIMXRT1051"],
    "MIMXRT1060": ["MIMXRT1061", "MIMXRT1062"],
    "MIMXRT1160": ["MIMXRT1165", "MIMXRT1166"],
    "MIMXRT1170": ["MIMXRT1171", "MIMXRT1172", "MIMXRT1173", "MIMXRT1175", "MIMXRT1176"],
    "MIMXRT1180": ["MIMXRT1181", "MIMXRT1182", "MIMXRT1187", "MIMXRT1189"],
}

# The kind of the memory that starts at an address, where the sources give none or a wrong one.
KINDS = [
    (r"AT32", 0x08400000, "external-flash"),
    (r"AT32", 0x1FFFF800, "option-bytes"),
    (r"ATSAM3U4", 0x00100000, "flash"),
    (r"ATSAM[GV]", 0x00800000, "rom"),
    (r"ATSAM4C", 0x00000000, "other"),
    (r"CC(13|26)", 0x50000000, "configuration"),
    (r"CC23", 0x4E020000, "configuration"),
    (r"CY[8BS]", 0x14000000, "data-flash"),
    (r"LPC55|MCXN", 0x10000000, "flash-alias"),
    (r"MSP432", 0x00200000, "data-flash"),
    (r"MSPM0", 0x00400000, "flash-alias"),
    (r"R7FA[2-6]", 0x00000000, "flash"),
    (r"STM32F7", 0x00200000, "flash-alias"),
    (r"XMC4", 0x0C000000, "flash-alias"),
]

# Memories from the data sheets. Each replaces those that it overlaps, or that have its start.
CORRECTIONS = [
    (r"nRF5[12]", sized("uicr", 0x10001000, 0x1000)),
    (r"nRF52832_xxAB", sized("flash", 0, 256 * KIB)),
    (r"nRF53", sized("uicr", 0x00FF8000, 0x1000)),
    (r"nRF53", sized("uicr", 0x01FF8000, 0x1000)),
    (r"nRF54L", sized("uicr", 0x00FFD000, 0x1000)),
    (r"nRF54L15", sized("flash", 0, 1524 * KIB)),
    (r"ATSAM(D[12A]|L2)", sized("user-row", 0x00804000, 0x100)),
    (r"ATSAM[DE]5", sized("user-row", 0x00804000, 0x200)),
    (r"ATSAM3X4", sized("flash", 0x00080000, 256 * KIB)),
    (r"ATSAM3X8", sized("flash", 0x00080000, 512 * KIB)),
    (r"ATSAM3X", sized("rom", 0x00100000, 16 * KIB)),
    (r"ATSAM4C\D*4", sized("flash", 0x01000000, 256 * KIB)),
    (r"ATSAM4C\D*8", sized("flash", 0x01000000, 512 * KIB)),
    (r"ATSAM4C\D*16", sized("flash", 0x01000000, 1024 * KIB)),
    (r"ATSAM4C\D*32", sized("flash", 0x01000000, 2048 * KIB)),
    (r"ATSAM4C\D*32", sized("other", 0x00400000, 0)),  # There is nothing here.
    (r"MSP432P4.11$", sized("flash", 0, 2048 * KIB)),
    (r"MSP432P4.11$", sized("data-flash", 0x00200000, 32 * KIB)),
    (r"R7FA2E(1A|30)5", sized("flash", 0, 32 * KIB)),
    (r"R7FA2E(1A|30)7", sized("flash", 0, 64 * KIB)),
    # The sources give the size of the flash chip on NXP's own board.
    (r"MIMXRT10(?!64)", sized("external-flash", 0x60000000, 256 * MIB)),
    (r"MIMXRT11[67]", sized("external-flash", 0x30000000, 256 * MIB)),
]

# A flash algorithm gives only the option bytes that it programs, without their complements.
STM32_OPTION_BYTES = [
    (r"F[24]", 0x1FFFC000, 16),
    (r"F4(2[79]|3[79]|[67]9)", 0x1FFEC000, 16),
    (r"F7", 0x1FFF0000, 32),
    (r"[CG]0|WB1|WL[5E]", 0x1FFF7800, 128),
    (r"G4", 0x1FFF7800, 48),
    (r"G4[78]", 0x1FFFF800, 48),
    (r"L0", 0x1FF80000, 32),
    (r"L4[1-9A]", 0x1FFF7800, 40),
    (r"L4[7-9A]", 0x1FFFF800, 40),
    (r"WB[35]", 0x1FFF8000, 128),
]


def corrected_kind(name: str, memory: Memory) -> str:
    if memory.kind in ("flash", "flash-alias", "other"):
        if memory.end - memory.start >= SMALLEST_WINDOW:
            return "external-flash"
        if name.startswith("STM32N6"):
            return "ram"  # It has no flash. The source calls the RAM that it boots from so.
    for chips, start, kind in KINDS:
        if start == memory.start and re.match(chips, name):
            return kind
    return memory.kind


def corrected(chip: Chip) -> Chip:
    """Mends what the sources get wrong, and adds the configuration memories that they leave out."""
    memories = [each._replace(kind=corrected_kind(chip.name, each)) for each in chip.memories]
    for chips, right in CORRECTIONS:
        if re.match(chips, chip.name):
            others = [each for each in memories if each.start != right.start]
            memories = with_additions([right], others)
    for series, start, size in STM32_OPTION_BYTES:
        if re.match(f"STM32({series})", chip.name):
            memories.append(sized("option-bytes", start, size))
    return chip._replace(memories=with_aliases_cut(tidy(memories)))


def with_aliases_cut(memories: list[Memory]) -> list[Memory]:
    """An alias is no larger than the flash. A source may give that of the family's largest chip."""
    size = sum(each.end - each.start for each in memories if each.kind == "flash")
    return [
        each._replace(end=min(each.end, each.start + size)) if each.kind == "flash-alias" else each
        for each in memories
    ]


def tidy(memories: list[Memory]) -> list[Memory]:
    """Sorts the memories, joins neighbours of one kind, and trims overlaps."""
    result: list[Memory] = []
    for memory in sorted(memories):
        end = min(memory.end, 1 << 32)
        if result and result[-1].kind == memory.kind and memory.start <= result[-1].end:
            result[-1] = result[-1]._replace(end=max(result[-1].end, end))
            continue
        start = max(memory.start, result[-1].end if result else 0)
        if start < end:
            result.append(Memory(start, end, memory.kind))
    return result


def table(chips: Iterable[Chip]) -> str:
    """Where two sources have a chip, the later source wins."""
    by_name = {re.sub(r"[\W_]", "", chip.name.upper()): chip for chip in chips}
    names_by_map = defaultdict(list)
    for chip in map(corrected, by_name.values()):
        column = " ".join(f"{kind}:{start:X}:{end - start:X}" for start, end, kind in chip.memories)
        if column:
            names_by_map[chip.processor, column].extend([chip.name, *MEMBERS.get(chip.name, [])])
    rows = sorted((sorted(names), *key) for key, names in names_by_map.items())
    return "".join(f"{cpu}\t{' '.join(names)}\t{memories}\n" for names, cpu, memories in rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        crates = {name: fetch_crate(name, scratch) for name in CRATES}
        fetch_python_packages(scratch)
        stm32 = stm32_maps(crates["stm32-metapac"])
        text = table(
            [
                *pyocd_chips(),
                *kinetis_chips(),
                *(Chip(name, "thumb", memories) for name, memories in stm32.items()),
                *probe_rs_chips(crates["probe-rs"], stm32),
                *probe_rs_chips(crates["probe-rs-espressif"], stm32),
                *avr_mcu_chips(crates["avr-mcu"]),
                *pymcuprog_chips(),
            ]
        )
    Path(__file__).with_name("table.zlib").write_bytes(zlib.compress(text.encode(), 9))


if __name__ == "__main__":
    main()
