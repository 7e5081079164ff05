//! The site in `config/`, built into the binary.

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../config/", $name)))),*]
    };
}

pub const SETTINGS: &str = "furrow.toml";
pub const PROGRAM_FOLDER: &str = "program";

/// Each path within the site's folder, with its text.
pub const FILES: &[(&str, &str)] = files![
    "furrow.toml",
    "scenario.toml",
    "program/main.st",
    "program/bed.st",
    "program/meter.st",
    "program/walk.st",
];
