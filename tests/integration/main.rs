//! Tests that drive the real binary. They are one program, because each link takes long.

mod architecture;
mod control;
mod daemon;
mod docs;
mod fuzz;
mod http;
mod modbus;
mod support;
mod syntax;
mod systemd;
