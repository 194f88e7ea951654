//! The `setka` command.

fn main() {}
