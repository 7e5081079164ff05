//! Tests that drive the real binary. They are one program, because each link takes long.

mod architecture;
mod daemon;
mod fuzz;
mod modbus;
mod support;
mod syntax;
