//! furrow, a soft PLC for Linux gateways. The product is the `furrow` command; see the README.

mod diagnostic;
mod engine;
mod image;
mod st;
mod text;
