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

STM32_SECURE_FLASH = 0x0C000000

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
    (r"/Ram/|RAM|TCM", "ram"),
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
    elif span["start"] >= 0x60000000 and span["end"] - span["start"] >= 1 << 20:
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


def completed(chip: Chip) -> Chip:
    """Adds the configuration memories that firmware files often fill and the sources leave out."""
    additions = [
        (r"nRF5[12]", sized("uicr", 0x10001000, 0x1000)),
        (r"nRF53", sized("uicr", 0x00FF8000, 0x1000)),
        (r"nRF53", sized("uicr", 0x01FF8000, 0x1000)),
        (r"nRF54L", sized("uicr", 0x00FFD000, 0x1000)),
        (r"ATSAM(D[12A]|L2)", sized("user-row", 0x00804000, 0x100)),
        (r"ATSAM[DE]5", sized("user-row", 0x00804000, 0x200)),
    ]
    added = [memory for pattern, memory in additions if re.match(pattern, chip.name)]
    starts = {memory.start for memory in added}
    kept = [memory for memory in chip.memories if memory.start not in starts]
    return chip._replace(memories=kept + added)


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
    for chip in map(completed, by_name.values()):
        memories = tidy(chip.memories)
        column = " ".join(f"{kind}:{start:X}:{end - start:X}" for start, end, kind in memories)
        if column:
            names_by_map[chip.processor, column].append(chip.name)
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
