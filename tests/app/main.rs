//! Tests of the real binary: arguments and keys in; output, screen and files out.
//! Those that need the corpus or other programs are ignored, and .ci/run runs them.
#![cfg(unix)]

mod batch;
mod boot;
mod boot_checksums;
mod checksums;
mod chips;
mod code_pane;
mod configuration;
mod containers;
mod corpus;
mod damage;
mod disassembly;
mod docs;
mod each;
mod editing;
mod editor_keys;
mod exploring;
mod formats;
mod jobs;
mod limits;
mod lists;
mod nothing_lost;
mod one_rule;
mod operations;
mod peers;
mod pic;
mod picture;
mod programs;
mod reading;
mod records;
mod recovery;
mod saving;
mod screens;
mod slow_link;
mod ssh;
mod string_listing;
mod string_safety;
mod strings;
mod support;
mod terminal;
mod text_formats;
mod uf2;
mod vendor_checksums;
mod vendor_tools;
mod writing;
