//! The ST type that has a member for each point of a profile.

use std::collections::HashSet;
use std::path::Path;

use super::TRIAL_INSTANCE;
use crate::image::path_text::{last_name, parent};
use crate::settings::devices::{Device, Format, Points};

/// `device` is from `Profile::try_out`. The type is named after the profile's file.
pub fn structure(file: &Path, device: &Device) -> String {
    let outputs = || device.outputs.iter().chain(&device.idle_outputs);
    let inputs = (device.inputs.iter()).map(|input| (&input.points, input.exponent.is_some()));
    let points = inputs.chain(outputs().map(|output| (&output.points, false)));
    let mut members = Vec::new();
    for (points, has_exponent) in points {
        members.push((&points.var, type_of(points, has_exponent)));
        members.extend(points.valid.iter().map(|flag| (flag, "BOOL".into())));
    }
    members.extend(device.online.iter().map(|flag| (flag, "BOOL".into())));

    let stem = file.file_stem().unwrap_or_default().to_string_lossy();
    let words = stem.split(|c: char| !c.is_ascii_alphanumeric());
    let name: String = (words.filter_map(|word| word.split_at_checked(1)))
        .map(|(first, rest)| first.to_uppercase() + rest)
        .collect();
    let name = name.trim_start_matches(char::is_numeric);
    let (mut text, mut seen) = (format!("TYPE {name}Points : STRUCT\n"), HashSet::new());
    for (path, ty) in members {
        let member = last_name(path);
        if parent(path) != TRIAL_INSTANCE || !seen.insert(member.to_lowercase()) {
            continue;
        }
        let is_word = member.chars().all(|c| c.is_alphanumeric() || c == '_');
        text += &match is_word && member.starts_with(|c: char| !c.is_numeric()) {
            true => format!("  {member} : {ty};\n"),
            false => format!("  // No member can be called {member:?}\n"),
        };
    }
    text + "END_STRUCT END_TYPE\n"
}

fn type_of(points: &Points, has_exponent: bool) -> String {
    let (format, is_scaled) = (
        points.encoding.format,
        points.encoding.is_scaled() || has_exponent,
    );
    let registers = points.first.block.count;
    let element = match format {
        _ if points.first.is_boolean() => "BOOL",
        Format::String => {
            return format!(
                "STRING[{}]",
                2 * u32::from(points.count.unwrap_or(1).max(registers))
            );
        }
        Format::F32 => "REAL",
        Format::F64 => "LREAL",
        // A REAL has only 24 bits for a meter's total.
        _ if is_scaled && registers > 1 => "LREAL",
        _ if is_scaled => "REAL",
        Format::U16 => "UINT",
        Format::U32 => "UDINT",
        Format::U64 => "ULINT",
        Format::I32 | Format::Bcd32 => "DINT",
        Format::I64 => "LINT",
        Format::I16 | Format::Bcd16 | Format::Sm16 | Format::U8 | Format::I8 => "INT",
    };
    match points.count {
        Some(count) => format!("ARRAY[1..{count}] OF {element}"),
        None => element.into(),
    }
}
