//! What people call the things in a trail: variables by their paths, and statements by their text.

use super::answer::{Line, Operand};
use super::scene::Scene;
use super::trail::{Context, Read, Seen};
use crate::image::{
    Elementary, Flavour, Kind, Symbols, SystemValue, Type, TypeId, Value, Variable,
};
use crate::st::ir::{Place, Scalar, SiteId, Target};

const MOST_LINES: usize = 6;
const MOST_CHARACTERS: usize = 300;

pub struct Named {
    pub operand: Operand,
    /// `None` unless it is one of the state's variables.
    pub variable: Option<Variable>,
}

pub fn operand(symbols: &Symbols, path: String, ty: TypeId, bytes: &[u8]) -> Option<Operand> {
    let value = symbols.read(ty, bytes)?;
    Some(Operand {
        path,
        literal: symbols.literal(ty, &value),
        json: symbols.json(ty, &value),
    })
}

/// The blocks that a chart is made of have only names of the compiler's.
pub fn spoken_type(name: String) -> String {
    match name.starts_with("__Sfc") {
        true => "the chart".into(),
        false => name,
    }
}

/// A value whose type the symbols may not have.
fn loose(path: String, ty: Option<Elementary>, value: &Seen) -> Option<Operand> {
    let (scalar, bits) = match value {
        Seen::Number(scalar, bits) => (*scalar, *bits),
        Seen::Quality(is_good) => (Scalar::U8, u64::from(*is_good)),
        Seen::Text { bytes, wide } => {
            let (size, wide) = (bytes.len() as u32, *wide);
            let capacity = size >> u32::from(wide);
            return alone(path, Kind::String { capacity, wide }, bytes);
        }
        Seen::Unknown => return None,
    };
    let ty = ty.unwrap_or(match scalar {
        Scalar::I8 => Elementary::Sint,
        Scalar::U8 => Elementary::Usint,
        Scalar::I16 => Elementary::Int,
        Scalar::U16 => Elementary::Uint,
        Scalar::I32 => Elementary::Dint,
        Scalar::U32 => Elementary::Udint,
        Scalar::I64 => Elementary::Lint,
        Scalar::U64 => Elementary::Ulint,
        Scalar::F32 => Elementary::Real,
        Scalar::F64 => Elementary::Lreal,
    });
    let bytes = &bits.to_le_bytes()[..ty.size() as usize];
    alone(path, Kind::Elementary(ty), bytes)
}

fn alone(path: String, kind: Kind, bytes: &[u8]) -> Option<Operand> {
    let (name, size, only) = (String::new(), bytes.len() as u32, TypeId(0));
    let symbols = Symbols::new(vec![Type { name, size, kind }], only);
    operand(&symbols, path, only, bytes)
}

impl Scene {
    /// `None` for what only the compiler or the library's code can name.
    pub fn name(&self, read: &Read) -> Option<Named> {
        let start = read.addresses.start;
        let system = SystemValue::ALL.iter().find(|it| it.0.address() == start);
        let (operand, variable) = match system {
            Some(&(_, name, ty)) => (loose(name.into(), Some(ty), &read.value)?, None),
            None if !self.is_state(&read.addresses) => (self.name_in_call(read)?, None),
            None => {
                let variable = self.leaf_of(read)?;
                (self.value_of(&variable, read)?, Some(variable))
            }
        };
        Some(Named { operand, variable })
    }

    fn leaf_of(&self, read: &Read) -> Option<Variable> {
        let mut leaves = self.symbols().covering(read.addresses.start);
        leaves.retain(|it| !it.hidden && self.symbols().is_leaf(it.ty));
        // A union or a location has several names.
        let exact = leaves.iter().find(|it| it.addresses() == read.addresses);
        exact.or(leaves.first()).cloned()
    }

    fn value_of(&self, variable: &Variable, read: &Read) -> Option<Operand> {
        let path = variable.path.clone();
        match &read.value {
            Seen::Quality(_) => loose(
                format!("QUALITY({path})"),
                Some(Elementary::Bool),
                &read.value,
            ),
            Seen::Number(_, bits) if variable.addresses() == read.addresses => {
                let bytes = bits.to_le_bytes();
                operand(
                    self.symbols(),
                    path,
                    variable.ty,
                    bytes.get(..read.addresses.len())?,
                )
            }
            Seen::Number(..) => loose(format!("part of {path}"), None, &read.value),
            text => loose(path, None, text),
        }
    }

    /// A parameter, a result or a temporary, which an in-out may have led to from a later call.
    fn name_in_call(&self, read: &Read) -> Option<Operand> {
        let address = read.addresses.start;
        let mut calls = self.trail.calls_to(read.context);
        let call = calls
            .find(|it| it.frame <= address)
            .filter(|it| it.has_lines)?;
        let function = &self.program.module.functions[call.function.0 as usize];
        function.named.iter().find_map(|named| {
            let start = match named.target {
                Target::Local(local) => call.locals + 8 * local.0,
                Target::Memory(Place::Frame(offset)) => call.frame + offset,
                Target::Memory(_) => return None,
            };
            let is_text = matches!(read.value, Seen::Text { .. });
            let name = named.name.to_string();
            match address.checked_sub(start).filter(|&it| it < named.size)? {
                0 if is_text || read.addresses.len() == named.size as usize => {
                    loose(name, named.elementary, &read.value)
                }
                _ => loose(format!("part of {name}"), None, &read.value),
            }
        })
    }

    /// The instances that a variable lies in, the innermost last, each with what holds it.
    pub fn blocks_around(&self, variable: &Variable) -> Vec<(Variable, Variable)> {
        let around = self.symbols().covering(variable.address);
        let is_block = |it: &Variable| {
            let kind = self.symbols().kind(it);
            matches!(kind, Kind::Record { flavour, .. } if *flavour == Flavour::Block)
        };
        let holders = std::iter::once(self.symbols().root()).chain(around.iter().cloned());
        let pairs = around.iter().cloned().zip(holders);
        pairs.filter(|(it, _)| is_block(it)).collect()
    }

    pub fn function_name(&self, context: Context) -> String {
        let function = self.trail.call(context).function;
        self.program.module.functions[function.0 as usize]
            .name
            .clone()
    }

    pub fn is_bool(&self, variable: &Variable) -> bool {
        let value =
            (self.symbols()).read(variable.ty, variable.bytes(&self.program.catalog.initial));
        matches!(value, Some(Value::Bool(_)))
    }

    pub fn line(&self, site: SiteId) -> Line {
        let site = &self.program.sites[site.0 as usize];
        let mut files = self.program.catalog.sources.iter();
        let file = files.find(|file| file.name == site.file);
        let lines = file.map(|it| it.text.lines().skip(site.line.saturating_sub(1) as usize));
        let whole = lines.and_then(|lines| statement_from(&site.source, lines));
        let mut source = whole.unwrap_or_else(|| site.source.trim().into());
        if let Some((end, _)) = source.char_indices().nth(MOST_CHARACTERS) {
            source.replace_range(end.., "…");
        }
        Line {
            file: site.file.clone(),
            number: site.line,
            source,
        }
    }
}

/// The lines up to the end of the statement or condition that begins in `first`, if they are few.
fn statement_from<'a>(first: &str, lines: impl Iterator<Item = &'a str>) -> Option<String> {
    let mut lines = lines.take(MOST_LINES).peekable();
    (lines.peek()?.trim() == first.trim()).then_some(())?;
    let mut joined = Vec::new();
    for line in lines {
        let code = match line.split_once("//") {
            Some((code, _)) if !code.contains(['\'', '"']) => code.trim(),
            _ => line.trim(),
        };
        joined.push(code);
        let ends = |word: &str| {
            ["THEN", "DO", "OF"]
                .iter()
                .any(|it| word.eq_ignore_ascii_case(it))
        };
        if code.contains(';') || code.split_whitespace().any(ends) {
            return Some(joined.join(" "));
        }
    }
    None
}
