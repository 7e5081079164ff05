//! The program that was running, with all that it takes to run it again where there is no site.
//! Of the settings it has the wiring's names and the `Conditions`: no address, user or secret.

use std::sync::Arc;
use std::time::Duration;

use sha2::{Digest, Sha256};

use super::frame::{Heading, deflate};
use super::layout;
use crate::diagnostic::File;
use crate::image::{Catalog, DeviceInfo, FieldMap, FlagOwner, PointInfo, SourceText, Symbols};
use crate::scan::tape::{Conditions, Malformed, Sink, Source};
use crate::st::{self, Dialect};

const DIALECTS: [Dialect; 3] = [Dialect::Standard, Dialect::Matiec, Dialect::Siemens];

pub struct Description {
    /// The version of furrow that made the recording.
    pub furrow: String,
    pub conditions: Conditions,
    pub sources: Vec<SourceText>,
    /// Of the image, in bytes.
    pub size: u32,
    pub symbols: Arc<Symbols>,
    pub field: FieldMap,
    fingerprint: u64,
}

fn digest(parts: [&[u8]; 2]) -> u64 {
    let hash = Sha256::new()
        .chain_update(parts[0])
        .chain_update(parts[1])
        .finalize();
    u64::from_le_bytes(std::array::from_fn(|at| hash[at]))
}

/// The layout, and a number that differs if it or any initial value does.
fn lay_out(symbols: &Symbols, initial: &[u8]) -> (Vec<u8>, u64) {
    let mut layout = Vec::new();
    layout::write(symbols, &mut layout);
    let fingerprint = digest([&layout, initial]);
    (layout, fingerprint)
}

impl Description {
    /// The program's id, and its frame.
    pub fn frame(catalog: &Catalog, conditions: &Conditions) -> (u64, Vec<u8>) {
        let texts = |texts: &[String], out: &mut Vec<u8>| {
            out.count(texts.len());
            texts.iter().for_each(|text| out.text(text));
        };
        let (mut out, options, field) = (Vec::new(), &conditions.options, &catalog.field);
        out.text(env!("CARGO_PKG_VERSION"));
        out.count(
            DIALECTS
                .iter()
                .position(|it| *it == options.dialect)
                .unwrap_or_default(),
        );
        out.flag(options.programs.is_some());
        (options.programs.iter()).for_each(|programs| texts(programs, &mut out));
        out.flag(options.trace_writes);
        out.count(options.dialects.len());
        for (pattern, dialect) in &options.dialects {
            out.text(&pattern.to_string_lossy());
            out.count(
                DIALECTS
                    .iter()
                    .position(|it| it == dialect)
                    .unwrap_or_default(),
            );
        }
        for span in [conditions.cycle, conditions.watchdog] {
            out.number(span.as_nanos().try_into().unwrap_or(u64::MAX));
        }
        out.text(&conditions.zone);
        texts(&conditions.also_retained, &mut out);
        out.count(catalog.sources.len());
        for source in &catalog.sources {
            out.text(&source.name);
            out.text(&source.text);
        }

        let (layout, fingerprint) = lay_out(&catalog.symbols, &catalog.initial);
        out.count(catalog.initial.len());
        out.number(fingerprint);
        out.raw(&layout);

        out.count(field.devices.len());
        for device in &field.devices {
            out.text(&device.name);
            out.flag(device.enabled);
        }
        for points in [&field.inputs, &field.outputs] {
            out.count(points.len());
            for point in points {
                out.text(&point.name);
                out.addresses(&point.addresses);
                out.count(point.device);
                out.text(point.unit.as_deref().unwrap_or_default());
                out.flag(point.safe_bytes.is_some());
                point.safe_bytes.into_iter().for_each(|it| out.number(it));
            }
        }
        out.count(field.flags.ranges().len());
        (field.flags.ranges().iter()).for_each(|flags| out.addresses(flags));
        out.count(field.flag_owners.len());
        for owner in &field.flag_owners {
            out.number(owner.flag.into());
            out.count(owner.device);
            out.flag(owner.input.is_some());
            owner.input.iter().for_each(|input| out.addresses(input));
        }
        let id = digest([&out, &[]]);
        (id, Heading::Program { id }.frame(&deflate(&out)))
    }

    pub(super) fn read(bytes: &[u8]) -> Result<Self, Malformed> {
        let source = &mut Source(bytes);
        let furrow = source.string()?;
        let mut options = st::Options::default();
        (options.dialect, options.programs, options.trace_writes) = (
            source.choice(&DIALECTS)?,
            (source.flag()?.then(|| source.list(Source::string))).transpose()?,
            source.flag()?,
        );
        options.dialects = source.list(|it| Ok((it.string()?.into(), it.choice(&DIALECTS)?)))?;
        let conditions = Conditions {
            options,
            cycle: Duration::from_nanos(source.number()?),
            watchdog: Duration::from_nanos(source.number()?),
            zone: source.string()?,
            also_retained: source.list(Source::string)?,
        };
        let sources = source.list(|it| {
            let (name, text) = (it.text()?.into(), it.text()?.into());
            Ok(SourceText { name, text })
        })?;
        let (size, fingerprint) = (source.small()?, source.number()?);
        Ok(Self {
            furrow,
            conditions,
            sources,
            size,
            fingerprint,
            symbols: Arc::new(layout::read(source, size)?),
            field: read_field(source, size)?,
        })
    }

    pub fn texts(&self) -> st::Texts {
        let file = |it: &SourceText| File::new(Arc::clone(&it.name), it.text.to_string());
        st::Texts::of(self.sources.iter().map(file))
    }

    /// Whether the recorded images are also images of the program that has these.
    pub fn is_laid_out_as(&self, symbols: &Symbols, initial: &[u8]) -> bool {
        initial.len() == self.size as usize && lay_out(symbols, initial).1 == self.fingerprint
    }
}

fn read_field(source: &mut Source, size: u32) -> Result<FieldMap, Malformed> {
    let devices = source.list(|it| {
        Ok(DeviceInfo {
            name: it.string()?,
            enabled: it.flag()?,
            location: String::new(),
            line: String::new(),
        })
    })?;
    let point = |it: &mut Source| {
        let point = PointInfo {
            name: it.string()?,
            addresses: it.addresses(size)?,
            device: it.small()? as usize,
            unit: Some(it.string()?).filter(|unit| !unit.is_empty()),
            safe_bytes: it.flag()?.then(|| it.number()).transpose()?,
            range: None,
        };
        let is_sound = point.device < devices.len() && !point.addresses.is_empty();
        is_sound.then_some(point).ok_or(Malformed)
    };
    let (inputs, outputs) = (source.list(point)?, source.list(point)?);
    let flags = source.list(|it| it.addresses(size))?.into_iter().collect();
    let owner = |it: &mut Source| {
        let owner = FlagOwner {
            flag: it.small()?,
            device: it.small()? as usize,
            input: it.flag()?.then(|| it.addresses(size)).transpose()?,
        };
        let is_sound = owner.flag < size && owner.device < devices.len();
        is_sound.then_some(owner).ok_or(Malformed)
    };
    // The first recordings end before them.
    let flag_owners = match source.0.is_empty() {
        true => Vec::new(),
        false => source.list(owner)?,
    };
    Ok(FieldMap {
        devices,
        inputs,
        outputs,
        flags,
        flag_owners,
    })
}
