//! Cargo needs a target. This one is never built.
