//! The blocks for farms, and the types that go with the built-in device profiles. Each file is
//! compiled only into a program that has its name in it, so the others cost a site nothing.

use super::File;
use crate::st::source::Sources;

/// A file that declares one name.
struct Declaration {
    name: &'static str,
    file: &'static str,
    text: &'static str,
}

macro_rules! declarations {
    ($($folder:literal: [$($name:literal),* $(,)?]),* $(,)?) => {
        &[$($(Declaration {
            name: $name,
            file: concat!("library/", $folder, "/", $name, ".st"),
            text: include_str!(concat!($folder, "/", $name, ".st")),
        }),*),*]
    };
}

#[rustfmt::skip]
const DECLARATIONS: &[Declaration] = declarations!["devices": [
    "RelayBoard", "IoBoard", "CurrentInputs", "CurrentOutputs", "SoilProbe", "AirProbe",
    "Anemometer", "WeatherStation", "EnergyMeter", "ThreePhaseMeter", "SolarCharger", "Tuf2000",
    "DeltaDrive", "DanfossDrive", "AbbDrive", "AltivarDrive", "FieldDrive",
], "farm": [
    "DayReadings", "DewPoint", "DoserBase", "DutyStandby", "EcPhDoser", "Fao56Eto",
    "FilterBackflush", "FrostProtection", "HandOffAuto", "IdleReason", "IrrigationZone",
    "LeakDetector", "MeterStep", "MeterTotal", "MoistureStart", "PeriodTotals",
    "ProportionalDoser", "PumpControl", "RadiationStart", "RainDelay", "ReferenceEt",
    "RunOutcome", "SaturationPressure", "SoilWaterBalance", "StagedFans", "StagedHeating",
    "StagesBase", "StartBase", "ThreePointVent", "VapourDeficit", "WateringSchedule", "WetBulb",
    "ZoneSequencer", "__Outage",
]];

/// For each first byte, a bit for each length of name. It turns away nearly every word at once.
const LENGTHS: [u32; 256] = {
    let (mut lengths, mut index) = ([0; 256], 0);
    while index < DECLARATIONS.len() {
        let name = DECLARATIONS[index].name.as_bytes();
        lengths[name[0].to_ascii_lowercase() as usize] |= 1 << name.len();
        index += 1;
    }
    lengths
};

/// The files that users' sources may need.
pub fn named_in(sources: &Sources) -> Vec<File> {
    let texts = sources.ids().map(|id| sources.file(id).text.as_str());
    let needed = needed_by(texts).into_iter();
    needed
        .map(|found| (found.file, found.text.into()))
        .collect()
}

/// For an editor to offer before anything names them.
pub fn names() -> impl Iterator<Item = &'static str> {
    let all = DECLARATIONS.iter().map(|declaration| declaration.name);
    all.filter(|name| !name.starts_with("__"))
}

/// The text that declares a type, and then that of any that it needs.
pub fn declaration_of(name: &str) -> Option<String> {
    let texts = Vec::from_iter(needed_by([name]).into_iter().map(|found| found.text));
    (!texts.is_empty()).then(|| texts.join("\n"))
}

fn needed_by<'a>(texts: impl IntoIterator<Item = &'a str>) -> Vec<&'static Declaration> {
    let mut needed = Vec::new();
    for text in texts {
        add_those_named(text, &mut needed);
    }
    let mut searched = 0;
    while let Some(&found) = needed.get(searched) {
        add_those_named(found.text, &mut needed);
        searched += 1;
    }
    needed
}

fn add_those_named(text: &str, needed: &mut Vec<&'static Declaration>) {
    let is_gap = |byte: &u8| !byte.is_ascii_alphanumeric() && *byte != b'_';
    for found in text.as_bytes().split(is_gap).filter_map(declaration_named) {
        if !needed.iter().any(|known| known.name == found.name) {
            needed.push(found);
        }
    }
}

fn declaration_named(word: &[u8]) -> Option<&'static Declaration> {
    let lengths = LENGTHS[usize::from(word.first()?.to_ascii_lowercase())];
    if word.len() >= 32 || lengths & (1 << word.len()) == 0 {
        return None;
    }
    let is_it = |known: &&Declaration| known.name.as_bytes().eq_ignore_ascii_case(word);
    DECLARATIONS.iter().find(is_it)
}
