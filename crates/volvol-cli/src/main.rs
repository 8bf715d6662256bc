//! The `volvol` command.

fn main() {}
