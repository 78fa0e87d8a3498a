#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    ihxedit_fuzz::files::any_file(bytes);
});
