//! Tests that drive the real binary. They are one program, because each link takes long.

mod architecture;
mod backup;
mod conformance;
mod control;
mod daemon;
mod demo;
mod deploy;
mod docs;
mod engine;
mod expressions;
mod fuzz;
mod history;
mod http;
mod library;
mod modbus;
mod modbus_server;
mod opcua;
mod profiles;
mod released;
mod retain;
mod settings;
mod sim;
mod stop_program;
mod support;
mod syntax;
mod systemd;
