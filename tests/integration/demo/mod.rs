//! The built-in site: `furrow init`, its scenario, and `furrow demo`.

mod init;
mod live;
mod manual;
mod season;
mod templates;
mod upgrade;
