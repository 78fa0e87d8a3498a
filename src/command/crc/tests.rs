use crate::command::Describe;
use crate::command::testing::{document, run};
use crate::memory::{Address, WordSize};

const BYTES: [u8; 8] = [1, 2, 3, 4, 5, 6, 7, 8];

fn after(lines: &str) -> Vec<u8> {
    let mut document = document(&[(0, &BYTES)]);
    run(&mut document, lines).unwrap();
    document.memory().bytes_from(Address(0)).to_vec()
}

fn error(lines: &str) -> String {
    run(&mut document(&[(0, &BYTES)]), lines).err().unwrap().describe(WordSize::BYTE)
}

#[test]
fn a_negated_sum_inside_its_range_balances_the_range() {
    assert_eq!(after("crc sum8 0+8 --negate --at 2"), [1, 2, 0xDF, 4, 5, 6, 7, 8]);
    assert_eq!(after("crc sum16le 0+8 --negate --at 6")[6..], [0xF7, 0xF3]);
    assert_eq!(after("crc sum16be 0+8 --negate --at 6")[6..], [0xF6, 0xF4]);
    assert_eq!(after("crc sum8 0+9 --invert --at 8")[8], !36);
    assert_eq!(after("crc sum8 0+8 --own-bytes 10 --at 0")[0], 35 + 0x10);
}

#[test]
fn several_ranges_are_read_in_the_order_given() {
    let crc = crc32fast::hash(&[7, 8, 1, 2, 4]).to_le_bytes();
    assert_eq!(after("crc crc32 6+2 0+2 --range 3+1 --at 8")[8..], crc);
}

#[test]
fn options_that_would_give_a_misleading_value_are_refused() {
    assert!(error("crc sum8 0+4 3+2").contains("00000003-00000003, which would count twice"));
    assert!(error("crc sum16le 0+8 --at 3").contains("across two of the words"));
    assert!(error("crc sum32be 0+6").contains("multiple of 4"));
    assert!(error("crc sha256 0+8 --negate").contains("not a number"));
    assert!(error("crc sum8 0+4 --at 7 --own-bytes FF").contains("leave out --own-bytes"));
}

#[test]
fn a_declaration_is_checked_and_then_kept() {
    assert_eq!(
        after("crc sum8 0+2 --at 2 --check --keep\nbytes 0 10\nrestamp")[..3],
        [0x10, 2, 0x12]
    );
    assert!(error("crc sum8 0+2 --at 3 --check --keep").contains("should be 03, but there is 04"));
}
