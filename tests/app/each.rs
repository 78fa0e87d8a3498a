//! `patch --each`: one file for each row of a table.

use crate::support::*;

const TABLE: &str = "serial,name\n1,alpha\n2,beta\n";
const SERIAL_AND_NAME: &str = "-e 'put 0 u32 {serial}' -e 'text 8 {name}'";

fn sandbox(table: impl AsRef<[u8]>) -> Sandbox {
    let sandbox = Sandbox::with(file(&[(0, &[0xFF; 48]), (48, b"\0default-name\0\0\0")]));
    sandbox.write("t.csv", table);
    std::fs::create_dir(sandbox.path("out")).unwrap();
    sandbox
}

fn each(sandbox: &Sandbox, arguments: &str) -> Ran {
    sandbox.run(&format!("patch a.hex --each t.csv {arguments}"))
}

/// Runs a job that must fail and leave no file behind.
#[track_caller]
fn refused(table: &str, arguments: &str, status: i32) -> Ran {
    let sandbox = sandbox(table);
    let ran = each(&sandbox, arguments).exits(status);
    assert_eq!(sandbox.list("out"), [""; 0]);
    assert_eq!(sandbox.list(""), ["a.hex", "out", "t.csv"]);
    ran
}

#[test]
fn each_file_equals_that_of_a_single_patch() {
    let sandbox =
        sandbox("serial,Unit Name,mac\n70000,lab 1,02:00:5E:10:00:01\n0x10,x,02-00-5E-10-00-02\n");
    sandbox.write("s.patch", "# {not a column}\nbytes 10 {mac}\nput 18 u8 {row} 7\n");
    let changes = "-e 'put 0 u32be {serial}' --script s.patch --string default-name '{unit name}'";
    each(
        &sandbox,
        &format!("{changes} -e 'text 20 {{{{{{unit name}}}}}}' -o 'out/{{row}}-{{serial}}.hex'"),
    )
    .exits(0)
    .prints("out/2-0x10.hex: 00000000: ")
    .prints("2 files written");
    assert_eq!(sandbox.list("out"), ["1-70000.hex", "2-0x10.hex"]);
    for (row, serial, name) in [(1, "70000", "lab 1"), (2, "0x10", "x")] {
        let single = sandbox.patched(&format!(
            "-e 'put 0 u32be {serial}' -e 'bytes 10 02005E10000{row}' -e 'put 18 u8 {row} 7' \
             --string default-name '{name}' -e 'text 20 \"{{{name}}}\"'"
        ));
        assert_eq!(sandbox.text(&format!("out/{row}-{serial}.hex")), single);
    }
}

#[test]
fn a_stored_checksum_is_renewed_for_each_unit() {
    let sandbox = sandbox(TABLE);
    let image: Vec<u8> = (0..1020u32).map(|index| (index * index / 7) as u8).collect();
    sandbox.write(
        "a.hex",
        file(&[(0, &[&image[..], &crc32fast::hash(&image).to_le_bytes()].concat())]),
    );
    let arguments = format!("{SERIAL_AND_NAME} -o 'out/{{serial}}.bin'");
    each(&sandbox, &arguments).exits(1).says("t.csv:2: row 1: ").says("--restamp");
    assert_eq!(sandbox.list("out"), [""; 0]);
    each(&sandbox, &format!("{arguments} --restamp")).exits(0);
    for serial in [1, 2] {
        let unit = sandbox.bytes(&format!("out/{serial}.bin"));
        assert_eq!(unit[0], serial);
        assert_eq!(unit[1020..], crc32fast::hash(&unit[..1020]).to_le_bytes());
    }
}

#[test]
fn a_cell_is_one_argument_and_is_taken_literally() {
    for cell in
        ["--all", "-", "--", "a b", "\"a\" --grow", "it's", r"a\n\", "{serial}", "a\nerase 0+9"]
    {
        let sandbox = sandbox(format!("name\n\"{}\"\n", cell.replace('"', "\"\"")));
        let changes = "-e 'text 0 {name}' -e 'string default-name {name} --at 31'";
        each(&sandbox, &format!("{changes} -o out/u.bin")).exits(0);
        let unit = sandbox.bytes("out/u.bin");
        assert!(unit.starts_with(&[cell.as_bytes(), b"\xFF"].concat()), "{cell}");
        assert!(unit[49..].starts_with(&[cell.as_bytes(), b"\0"].concat()), "{cell}");
    }
    let with_cell = |cell: &str, command: &str| {
        refused(&format!("x\n{cell}\n"), &format!("-e '{command}' -o out/u.hex"), 2)
    };
    with_cell("--gaps", "fill 0+4 00 {x}").says("row 1, column \"x\": invalid value '--gaps'");
    with_cell("0 --all", "string default new --at {x}").says("row 1, column \"x\"");
    with_cell("-", "merge {x}").says("row 1, column \"x\"");
    with_cell("erase", "{x} 0+4").says("not the name of a command or an option");
    with_cell("gaps", "fill 0+4 00 --{x}").says("not the name of a command or an option");
    with_cell("n", r"text 0 \{x}").says("a backslash starts");
}

#[test]
fn a_cell_cannot_choose_the_directory_or_replace_an_input() {
    for cell in ["../x", "/tmp/x", r"..\x", "..", ".", "a\tb"] {
        refused(&format!("name\nok\n{cell}\n"), "-e 'text 0 x' -o 'out/{name}'", 2)
            .says("t.csv:3: row 2, column \"name\"");
    }
    refused("a,b\n.,.\n", "-o 'out/{a}{b}/u.hex'", 2).says("another directory");
    refused("name\n-\n", "-o '{name}'", 2).says("not an ordinary file");
    refused("name\na.hex\n", "-o '{name}'", 2).says("is an input");
    refused("name\nt\n", "-o 'out/../{name}.csv'", 2).says("is an input");
    refused(TABLE, "-o 'absent/{name}.hex'", 2).says("create the directory");

    let sandbox = sandbox(TABLE);
    sandbox.shell("ln -s ../elsewhere.hex out/beta.hex").exits(0);
    each(&sandbox, "-o 'out/{name}.hex'").exits(2).says("row 2");
    assert_eq!(sandbox.list("out"), ["beta.hex"]);
}

#[test]
fn two_rows_cannot_share_a_name() {
    refused("name\na\nb\na\n", "-o 'out/{name}.hex'", 2)
        .says("t.csv:4: row 3, column \"name\": out/a.hex is also the output of row 1");
    refused("name\na\nA\n", "-o 'out/{name}.hex'", 2).says("letter case");
    refused(TABLE, "-o out/u.hex", 2).says("{row}");
}

#[test]
fn an_error_in_the_last_row_is_named_and_nothing_is_written() {
    let last_row = |row: &str, status| {
        let changes = "-e 'put 0 u16 {a} {b}' --string default-name '{name}' -e 'bytes 8 {mac}'";
        let table = format!("Lot 7\n\na,b,name,mac\n1,2,x,00AABB\n\n{row}\n");
        refused(&table, &format!("{changes} -o 'out/{{row}}.hex'"), status)
    };
    last_row("1,70000,x,00AABB", 2).says("t.csv:6: row 2, column \"b\": 70000 does not fit in u16");
    last_row("1.23E+11,2,x,00AABB", 2)
        .says("row 2, column \"a\": 1.23E+11 is in scientific notation");
    last_row("1,2,1.23E+11,00AABB", 2).says("column \"name\": 1.23E+11 is in scientific notation");
    last_row("1,2,x,1122", 2).says("column \"mac\"").says("leading zeros");
    last_row("1,2,x,00AABZ", 2).says("row 2, column \"mac\"");
    last_row("1,2", 2).says("row 2, column \"name\": the cell is empty");
    last_row("1,2,a name that is far too long,00AABB", 1).says("row 2, column \"name\": a.hex: ");
    refused(TABLE, "-e 'put 0 u8 {serail}' --dry-run", 2).says("no column \"serail\"");
    refused("name,serial\na,1\nb,2\nTotal,3\n", "-e 'put 0 u8 {serial}' --dry-run", 2)
        .says("totals");
}

#[test]
fn a_header_is_not_guessed_and_the_way_out_works() {
    let units = "SN1001,serial\nSN1002,usb\nSN1003,usb\n";
    refused(&format!("serial,port\n{units}"), "-e 'text 0 {serial}' -o 'out/{row}.bin'", 2)
        .says("t.csv:1: this row or the one on line 2 could be the header");
    let sandbox = sandbox(format!("number,port\n{units}"));
    each(&sandbox, "-e 'text 0 {number}' -o 'out/{row}.bin'").exits(0).prints("3 files");
    assert!(sandbox.bytes("out/1.bin").starts_with(b"SN1001"));
}

#[test]
fn an_error_cell_is_not_written_as_text() {
    for cell in ["#N/A", "#ERROR!", "#NV", "#SPILL!"] {
        refused(&format!("{TABLE}3,{cell}\n"), "-e 'text 0 {name}' -o 'out/{row}.hex'", 2)
            .says(&format!("row 3, column \"name\": {cell} is a spreadsheet's error value"));
    }
}

/// tests/stored holds files as version 1 wrote them. They never change.
#[test]
fn a_table_of_version_1_gives_the_same_units() {
    let sandbox = sandbox(include_bytes!("../stored/v1-units.csv"));
    let changes = "-e 'put 0 u16 {serial_no}' -e 'bytes 2 {mac}' -e 'put 8 f32 {gain}' \
                   -e 'text C {name}'";
    each(&sandbox, &format!("{changes} -o 'out/{{row}}.bin'")).exits(0).prints("3 files");
    let units: [&[u8]; 3] = [
        b"\xE9\x03\x02\x00\x5E\x10\x00\x01\0\0\x20\x40lab; \"north\"\xFF",
        b"\xEA\x03\x02\x00\x5E\x10\x00\x02\0\0\x00\xBFK\xC3\xBCche\xFF",
        b"\xEB\x03\x02\x00\x5E\x10\x00\x03\0\0\x80\x3F#3 a\\n\xFF",
    ];
    for (row, unit) in (1..).zip(units) {
        assert!(sandbox.bytes(&format!("out/{row}.bin")).starts_with(unit), "row {row}");
    }
}

#[test]
fn force_accepts_a_doubtful_cell_with_a_note() {
    let sandbox = sandbox("name\n1.5E+03\n");
    each(&sandbox, "-e 'text 0 {name}' -o out/u.bin --force").exits(0).says("note: t.csv:2: row 1");
    assert!(sandbox.bytes("out/u.bin").starts_with(b"1.5E+03"));
}

#[test]
fn tables_load_as_spreadsheets_save_them() {
    let unicode_text =
        [&[0xFF, 0xFE][..], &utf16("Serial\tName\r\n1\talpha\r\n2\tbeta\r\n")].concat();
    let tables: [&[u8]; 4] = [
        "\u{FEFF}serial,name\r\n1,alpha\r\n2,beta\r\n,\r\n".as_bytes(),
        &unicode_text,
        b"Lot 7;;\n;;\nNAME;Remarks, if any;SERIAL\nalpha;gr\xFCn;1\n;;\nbeta;;2\n",
        b"\"serial\", \"name\"\r1, \"alpha\"\r2 , beta",
    ];
    for table in tables {
        let sandbox = sandbox(table);
        each(&sandbox, &format!("{SERIAL_AND_NAME} -o 'out/{{row}}.bin'")).exits(0);
        assert_eq!(sandbox.list("out"), ["1.bin", "2.bin"]);
        assert!(sandbox.bytes("out/1.bin").starts_with(b"\x01\0\0\0\xFF\xFF\xFF\xFFalpha\xFF"));
        assert!(sandbox.bytes("out/2.bin").starts_with(b"\x02\0\0\0\xFF\xFF\xFF\xFFbeta\xFF"));
    }
}

#[test]
fn new_units_hold_only_their_values_and_replace_no_file_unasked() {
    let sandbox = sandbox(TABLE);
    let job = "patch --new --each t.csv -e 'put 7F0 u16 {serial}' -o 'out/{name}.hex'";
    sandbox.write("out/beta.hex", "kept");
    assert_ne!(sandbox.run(job).says("row 2").status, 0);
    assert_eq!(sandbox.list("out"), ["beta.hex"]);
    sandbox.run(&format!("{job} --force")).exits(0);
    assert_eq!(sandbox.memory("out/beta.hex"), model(&[(0x7F0, &[2, 0])]));
}

#[test]
fn a_dry_run_checks_every_row_and_writes_nothing() {
    refused(TABLE, &format!("{SERIAL_AND_NAME} --dry-run"), 0).prints("row 2: 00000008");
    refused(TABLE, &format!("{SERIAL_AND_NAME} --dry-run -o 'out/{{name}}.hex'"), 0)
        .prints("2 rows checked");
    refused(TABLE, "--in-place", 2);
}

#[test]
fn a_long_run_shows_progress_on_a_terminal() {
    let sandbox = sandbox(TABLE);
    // The table comes through a pipe, and late enough for the run to count as long.
    let script = "mkfifo slow.csv; (sleep 1; cat t.csv) > slow.csv & \
                  ihxedit patch a.hex --each slow.csv -e 'put 0 u8 {row}' -o 'out/{row}.hex'";
    let mut terminal = sandbox.terminal(script, (80, 24));
    terminal.shows("2 files written");
    assert!(terminal.has_sent("Checking the units") && !terminal.has("Checking the units"));
}

#[test]
fn a_failed_write_says_how_many_files_there_are() {
    let sandbox = sandbox(TABLE);
    let job = "ihxedit patch a.hex --each t.csv -e 'fill 0+64K {row}{row}' -o 'out/{row}.hex'";
    sandbox.shell(&format!("ulimit -f 8; {job}")).exits(2).says("0 of 2 files written");
    assert_eq!(sandbox.list("out"), [""; 0]);
}

#[test]
#[ignore = "needs srec_cat"]
fn the_units_equal_those_of_srec_cat() {
    let sandbox = sandbox(TABLE);
    each(&sandbox, &format!("{SERIAL_AND_NAME} -o 'out/{{serial}}.hex'")).exits(0);
    for (serial, name) in [(1, "alpha"), (2, "beta")] {
        let end = 8 + name.len();
        let script = format!(
            "srec_cat a.hex -intel -exclude 0 4 8 {end} -generate 0 4 -constant-l-e {serial} 4 \
             -generate 8 {end} -repeat-string {name} -o theirs.hex -intel && \
             srec_cmp theirs.hex -intel out/{serial}.hex -intel"
        );
        sandbox.shell(&script).exits(0);
    }
}
