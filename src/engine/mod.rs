//! Runs a compiled program, and turns a trap into a fault with its line.
