//! Finds the variable of each point and location, and checks that they suit each other.

use std::collections::{BTreeSet, HashMap};

use super::map::Map;
use super::openplc;
use super::point::{Holds, Point, encode};
use crate::diagnostic::codes::devices::WRONG_TYPE;
use crate::diagnostic::codes::modbus_server::{NO_PLACE, SHARED_ADDRESS};
use crate::diagnostic::codes::settings::{NO_MATCH, WRONG_VALUE};
use crate::diagnostic::{Code, Diagnostic};
use crate::image::{Elementary, Kind, Pattern, Section, Selection, Symbols, Variable};
use crate::modbus::codec::Encoded;
use crate::modbus::point_variables;
use crate::settings::devices::{EACH, Encoding, Format, OnBad, Order, Served, Slot, Table};
use crate::settings::modbus_server::ModbusServerSettings;
use crate::settings::{Located, Settings};
use crate::sorting::Ordered;

const LOCATIONS_NAMED: usize = 5;

pub struct Bound {
    pub map: Map,
    /// The path of each variable that is writable, placed at the setting that makes it so.
    pub writable: Vec<Located<String>>,
}

/// `None` if there is no server. The map is sound only if no error was added to `problems`.
pub fn bind(
    settings: &Settings,
    symbols: &Symbols,
    problems: &mut Vec<Diagnostic>,
) -> Option<Bound> {
    let server = settings.modbus_server.as_ref()?;
    let served = settings.check_served(&server.points, problems);
    let mut binder = Binder {
        settings,
        server,
        symbols,
        problems,
        points: Vec::new(),
    };
    for served in &served {
        binder.add_run(served);
    }
    let listed = binder.points.len();
    if *server.openplc {
        binder.add_locations();
    }
    binder.name_locations();
    binder.mark_locations(listed);
    binder.points.order_by_key(|point| point.slot);
    binder.check_shared_addresses();

    let writable = binder.points.iter().filter(|point| point.is_writable);
    let mut writable: Vec<_> = writable
        .map(|it| at(it.variable.path.clone(), it))
        .collect();
    writable.order_by_key(|path| path.span.start);
    if !writable.is_empty() {
        server.warn_if_open(settings, binder.problems);
    }
    let map = Map {
        points: binder.points.into_iter().map(|it| it.value).collect(),
        has_openplc_layout: *server.openplc,
        stopped_is_bad: server.stopped_is_bad,
    };
    Some(Bound { map, writable })
}

struct Binder<'a> {
    settings: &'a Settings,
    server: &'a ModbusServerSettings,
    symbols: &'a Symbols,
    problems: &'a mut Vec<Diagnostic>,
    points: Vec<Located<Point>>,
}

impl Binder<'_> {
    fn report<T>(&mut self, code: Code, at: &Located<T>, message: String, help: &str) {
        (self.problems).push(self.settings.problem(code, at, message).help(help));
    }

    fn variables(
        &mut self,
        path: &Located<String>,
        count: Option<u16>,
    ) -> Option<Vec<(usize, Variable)>> {
        let found = point_variables(self.settings, self.symbols, path, count);
        found.map_err(|problem| self.problems.push(problem)).ok()
    }

    fn add_run(&mut self, served: &Served) -> Option<()> {
        let points = &served.points;
        if let Some(given) = &served.on_bad
            && let OnBad::Value(value) = **given
            && !matches!(encode(&points.encoding, value.into()), Encoded::Exact(_))
        {
            let format = points.encoding.format.name();
            let message = format!("`on_bad` does not fit the format {format}");
            let help = "give a value in the program's units that the register can hold";
            self.report(WRONG_VALUE, given, message, help);
        }
        let flags = match &points.valid {
            Some(path) => self.flags(path, points.count)?,
            None => Vec::new(),
        };
        let slots: Vec<_> = points.slots().collect();
        for (step, variable) in self.variables(&points.var, points.count)? {
            let holds = self.check_suits(served, &variable)?;
            let point = Point {
                slot: *slots.get(step)?,
                variable,
                holds,
                encoding: without_sign_for_bits(points.encoding, holds),
                on_bad: served
                    .on_bad
                    .as_deref()
                    .copied()
                    .unwrap_or(self.server.on_bad.into()),
                valid: flags.get(step).or(flags.first()).cloned(),
                range: points.range,
                is_writable: served.is_writable,
            };
            self.points.push(at(point, &points.var));
        }
        Some(())
    }

    /// One BOOL for a whole run, or one for each of its points.
    fn flags(&mut self, path: &Located<String>, count: Option<u16>) -> Option<Vec<Variable>> {
        let symbols = self.symbols;
        let is_array = |it: Variable| matches!(symbols.kind(&it), Kind::Array { .. });
        let is_many = path.contains(EACH) || symbols.find(path).is_some_and(is_array);
        let flags = self.variables(path, count.filter(|_| is_many))?;
        let is_bool = |it: &Variable| *symbols.kind(it) == Kind::Elementary(Elementary::Bool);
        if let Some((_, other)) = flags.iter().find(|(_, flag)| !is_bool(flag)) {
            let message = format!("{}, not BOOL", self.describe(other));
            self.report(WRONG_TYPE, path, message, "name a BOOL");
            return None;
        }
        Some(flags.into_iter().map(|(_, flag)| flag).collect())
    }

    fn check_suits(&mut self, served: &Served, variable: &Variable) -> Option<Holds> {
        let (var, slot) = (&served.points.var, *served.points.first);
        if served.is_writable && variable.constant {
            let message = format!("`{}` is a constant", variable.path);
            self.report(WRONG_TYPE, var, message, "remove `writable`");
            return None;
        }
        let kind = self.symbols.kind(variable);
        let (holds, format) = (Holds::of(kind), served.points.encoding.format);
        if let Some(holds) = holds.filter(|holds| suits(*holds, slot, format)) {
            return Some(holds);
        }
        let wants = match format {
            _ if slot.is_boolean() => "is on or off",
            Format::String => "holds text",
            _ => "holds a number",
        };
        let help = match (kind, holds) {
            (Kind::Array { .. }, _) => &format!(
                "name one element, or add count = {}",
                self.symbols.child_count(variable.ty)
            ),
            (_, None) => "name a single value",
            _ if slot.is_boolean() => "name a BOOL",
            (_, Some(Holds::Text)) => "give format = \"string\", and `registers`",
            (_, Some(Holds::Single(_))) => "give the format of a number, such as \"f32\"",
        };
        let message = format!("{}, but {slot} {wants}", self.describe(variable));
        self.report(WRONG_TYPE, var, message, help);
        None
    }

    fn describe(&self, variable: &Variable) -> String {
        let ty = &self.symbols.ty(variable.ty).name;
        format!("`{}` is of type {ty}", variable.path)
    }

    fn add_locations(&mut self) {
        let (symbols, setting) = (self.symbols, &self.server.openplc);
        // A point that is listed at a location's own place stands in for it.
        let place = |point: &Point| (point.slot.block, point.variable.address);
        let listed: BTreeSet<_> = self.points.iter().map(|point| place(point)).collect();
        let (root, mut left_out) = (symbols.root(), Vec::new());
        for variable in (symbols.children(&root)).filter(|it| it.section == Section::Located) {
            match self.location(&variable) {
                Some(point) if listed.contains(&place(&point)) => {}
                Some(point) => self.points.push(at(point, setting)),
                None if listed.iter().any(|(_, at)| *at == variable.address) => {}
                None => left_out.push(variable.path),
            }
        }
        if !left_out.is_empty() {
            let more = match left_out.len().saturating_sub(LOCATIONS_NAMED) {
                0 => String::new(),
                more => format!(" and {more} more"),
            };
            left_out.truncate(LOCATIONS_NAMED);
            let message = format!(
                "OpenPLC's layout has no place for {}{more}",
                left_out.join(", ")
            );
            self.report(
                NO_PLACE,
                setting,
                message,
                "to serve one, add it to `points`",
            );
        }
    }

    fn location(&self, variable: &Variable) -> Option<Point> {
        let block = openplc::block_of(&variable.path)?;
        let holds @ Holds::Single(base) = Holds::of(self.symbols.kind(variable))? else {
            return None;
        };
        Some(Point {
            slot: Slot { block, part: None },
            variable: variable.clone(),
            holds,
            encoding: Encoding::plain(openplc::format_of(block, base), Order::Abcd),
            on_bad: self.server.on_bad.into(),
            valid: None,
            range: None,
            is_writable: false,
        })
    }

    /// Goes by the variable that is declared at a location, since that has the `range` that a write
    /// must keep to, and the name that people know.
    fn name_locations(&mut self) {
        let (symbols, points) = (self.symbols, &mut self.points);
        let is_location = |variable: &Variable| variable.path.starts_with('%');
        let located = points.iter().filter(|point| is_location(&point.variable));
        let addresses: BTreeSet<u32> = located.map(|point| point.variable.address).collect();
        let mut declared = HashMap::new();
        symbols.walk(&symbols.root(), &mut |variable| {
            if addresses.is_empty() || variable.hidden || is_location(variable) {
                return false;
            }
            let is_there = addresses.range(variable.addresses()).next().is_some();
            if is_there && let Some(holds) = Holds::of(symbols.kind(variable)) {
                let known = declared.entry(variable.address);
                known.or_insert_with(|| (holds, variable.clone()));
            }
            is_there || matches!(symbols.kind(variable), Kind::Record { .. })
        });
        for point in points.iter_mut().filter(|it| is_location(&it.variable)) {
            if let Some((holds, named)) = declared.get(&point.variable.address)
                && *holds == point.holds
            {
                point.value.variable = named.clone();
            }
        }
    }

    /// Applies the table's own `writable` to the points from `first` on, which are locations.
    fn mark_locations(&mut self, first: usize) {
        for pattern in &self.server.writable {
            let picked = self
                .symbols
                .select(&Pattern::new(pattern))
                .unwrap_or_default();
            let located = picked.iter().filter(|it| it.section == Section::Located);
            let addresses: BTreeSet<u32> = located.map(|it| it.address).collect();
            let named: Selection = picked.iter().collect();
            let mut marks_any = false;
            for point in &mut self.points[first..] {
                let (variable, table) = (&point.variable, point.slot.block.table);
                if (addresses.contains(&variable.address) || named.covers(&variable.path))
                    && matches!(table, Table::Coil | Table::Holding)
                    && !variable.constant
                {
                    (point.value.is_writable, marks_any) = (true, true);
                    point.span = pattern.span.clone();
                }
            }
            if !marks_any {
                let pattern_text = pattern.escape_debug();
                let message = format!("`{pattern_text}` matches no location that can be written");
                let help =
                    "name %Q or %M locations, as in \"%MW*\"; a point has its own `writable`";
                self.report(NO_MATCH, pattern, message, help);
            }
        }
    }

    /// A client writes a register whole, so its parts must agree on whether it may.
    fn check_shared_addresses(&mut self) {
        let points = std::mem::take(&mut self.points);
        let mut reported = BTreeSet::new();
        for (index, point) in points.iter().enumerate() {
            let near = points[index + 1..].iter();
            let mut near = near.take_while(|next| next.slot.block.overlaps(point.slot.block));
            let clashes = |next: &&Located<Point>| {
                next.slot.overlaps(point.slot) || next.is_writable != point.is_writable
            };
            let Some(other) = near.find(clashes) else {
                continue;
            };
            let mut pair = [point, other];
            pair.order_by_key(|point| point.span.start);
            let [earlier, later] = pair;
            if !reported.insert(later.span.start) {
                continue;
            }
            let (own, theirs) = (&later.variable.path, &earlier.variable.path);
            let (block, line) = (later.slot.block, self.settings.line_of(earlier));
            let message = format!("`{own}` shares {block} with `{theirs}`, of {line}");
            let help = match earlier.slot.overlaps(later.slot) {
                true => "give each its own address; a 32-bit value takes two",
                false => "a register is written whole, so make all of its parts writable, or none",
            };
            self.report(SHARED_ADDRESS, later, message, help);
        }
        self.points = points;
    }
}

/// A BOOL may also be a whole register of 0 or 1, as old SCADA often wants.
fn suits(holds: Holds, slot: Slot, format: Format) -> bool {
    match holds {
        Holds::Text => format == Format::String,
        Holds::Single(Elementary::Bool) => format != Format::String,
        Holds::Single(_) => format != Format::String && !slot.is_boolean(),
    }
}

/// A WORD has no sign of its own, so as an `i16` it keeps its bits.
fn without_sign_for_bits(encoding: Encoding, holds: Holds) -> Encoding {
    let format = match (holds, encoding.format) {
        _ if encoding.is_scaled() => return encoding,
        (Holds::Single(Elementary::Byte), Format::I8) => Format::U8,
        (Holds::Single(Elementary::Word), Format::I16) => Format::U16,
        (Holds::Single(Elementary::Dword), Format::I32) => Format::U32,
        (Holds::Single(Elementary::Lword), Format::I64) => Format::U64,
        _ => return encoding,
    };
    Encoding { format, ..encoding }
}

fn at<T, U>(value: T, setting: &Located<U>) -> Located<T> {
    let span = setting.span.clone();
    Located { value, span }
}
