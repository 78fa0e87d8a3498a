use super::elf::demangle;
use super::*;

fn symbol(linker_name: &str, kind: SymbolKind, address: u32, size: u32) -> Symbol {
    Symbol {
        name: demangle(linker_name).unwrap_or(linker_name.to_owned()),
        linker_name: linker_name.to_owned(),
        file: None,
        kind,
        address: Address(address),
        run_address: Address(address),
        size,
    }
}

pub fn sample() -> Symbols {
    let in_file = |file: &str, address| Symbol {
        file: Some(file.to_owned()),
        ..symbol("count", SymbolKind::Variable, address, 4)
    };
    let section = |first, bytes: &[u8], is_code| Section {
        range: AddressRange::clamped(Address(first), bytes.len()),
        bytes: bytes.to_vec(),
        is_code,
    };
    let symbols = vec![
        symbol("__text_start", SymbolKind::Label, 0x100, 0),
        symbol("main", SymbolKind::Function, 0x100, 0x40),
        symbol("retry", SymbolKind::Label, 0x110, 0),
        symbol("__SREG__", SymbolKind::Constant, 0x3F, 0),
        symbol("_ZN5Print5printEPKc", SymbolKind::Function, 0x140, 8),
        symbol("_ZN5Print5printEi", SymbolKind::Function, 0x148, 8),
        symbol("_ZN3app4tick17h0123456789abcdefE", SymbolKind::Function, 0x150, 8),
        symbol("buffer", SymbolKind::Uninitialised, 0x2000_0000, 64),
        in_file("a.c", 0x200),
        in_file("b.c", 0x204),
    ];
    Symbols::new(symbols, vec![section(0x100, b"code", true), section(0x81_0000, b"ee", false)])
}

#[test]
fn symbols_are_found_by_any_of_their_names() {
    let symbols = sample();
    for (typed, address) in [
        ("main", 0x100),
        ("Print::print(int)", 0x148),
        ("_ZN5Print5printEPKc", 0x140),
        ("app::tick", 0x150),
        ("tick", 0x150),
        ("b.c:count", 0x204),
    ] {
        assert_eq!(symbols.find(typed).unwrap().address, Address(address), "{typed}");
    }
}

#[test]
fn a_doubtful_name_is_an_error_that_shows_the_way_out() {
    let message = |typed| sample().find(typed).unwrap_err().to_string();
    assert_eq!(
        message("count"),
        "2 symbols are called \"count\"; name one of @a.c:count at 00000200, @b.c:count at 00000204"
    );
    assert!(message("Print::print").contains("@_ZN5Print5printEi at 00000148"));
    assert_eq!(message("mian"), "no symbol is called \"mian\"; did you mean \"main\"?");
}

#[test]
fn addresses_are_described_by_the_symbol_that_holds_them() {
    let symbols = sample();
    assert_eq!(symbols.describe(Address(0x100)).unwrap(), "main");
    assert_eq!(symbols.describe(Address(0x11C)).unwrap(), "main+0x1C");
    assert_eq!(symbols.at(Address(0x110)).unwrap().name, "retry");
    assert_eq!(symbols.describe(Address(0x158)), None);
    assert_eq!(symbols.describe(Address(0x3F)), None);
}

#[test]
fn an_image_may_leave_out_the_eeprom_but_not_change_the_code() {
    let mismatch =
        |first, bytes: &[u8]| sample().mismatch(&Memory::of(Address(first), bytes.into()));
    assert_eq!(mismatch(0x100, b"code and more"), None);
    let expected = Mismatch { differing: 1, compared: 4, first: Address(0x102) };
    assert_eq!(mismatch(0x100, b"core"), Some(expected));
    assert_eq!(mismatch(0x8000, b"code").unwrap().differing, 6);
}

#[test]
fn other_files_are_refused() {
    assert_eq!(Symbols::from_elf(b":00000001FF\n"), Err(SymbolsError::NotElf));
    let cut = b"\x7FELF\x01\x01\x01\0\0\0\0\0\0\0\0\0\x02\0";
    assert!(matches!(Symbols::from_elf(cut), Err(SymbolsError::Damaged(_))));
}
