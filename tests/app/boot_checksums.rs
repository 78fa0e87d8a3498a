//! Checksums that a boot ROM or a bootloader checks.
