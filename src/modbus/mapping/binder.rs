//! Gives each point its variable and its flag, and refuses two sources for one variable.

use std::ops::Range;
use std::sync::Arc;

use super::{InputPoint, MappedDevice, OutputPoint, Source, Target, point_variables};
use crate::diagnostic::codes::devices::{TWO_WRITERS, WRONG_TYPE};
use crate::diagnostic::{Code, Diagnostic};
use crate::image::{Elementary, Kind, Symbols, Variable};
use crate::modbus::codec;
use crate::modbus::plan::Plan;
use crate::settings::devices::{Device, EACH, Format, Input, Output, Points, Safe};
use crate::settings::{Located, Settings};
use crate::sorting::Ordered;

pub(super) struct Binder<'a> {
    settings: &'a Settings,
    pub symbols: &'a Symbols,
    problems: &'a mut Vec<Diagnostic>,
    claims: Vec<Claim<'a>>,
}

/// Bytes of the program that the field sets on every scan.
struct Claim<'a> {
    addresses: Range<u32>,
    by: &'a Located<String>,
    is_flag: bool,
}

impl<'a> Binder<'a> {
    pub fn new(
        settings: &'a Settings,
        symbols: &'a Symbols,
        problems: &'a mut Vec<Diagnostic>,
    ) -> Self {
        Self {
            settings,
            symbols,
            problems,
            claims: Vec::new(),
        }
    }

    pub fn bind(&mut self, device: &'a Device) -> MappedDevice {
        let mut plan = Plan::new(device);
        let inputs = device
            .inputs
            .iter()
            .filter_map(|input| self.input(input, &plan))
            .flatten()
            .collect();
        let (mut outputs, mut first) = (Vec::new(), 0);
        for output in &device.outputs {
            outputs.extend(self.output(output, first).unwrap_or_default());
            first += output.points.slots().count();
        }
        for output in &outputs {
            let planned = &mut plan.outputs[output.position];
            planned.has_variable = true;
            planned.name = device.name_of_point(&output.path, planned.slot);
        }
        let idle_flags = (device.idle_outputs.iter())
            .filter_map(|output| self.output(output, 0))
            .flatten()
            .filter_map(|point| point.valid)
            .collect();
        let (inputs, idle_inputs) = match device.enabled {
            true => (inputs, Vec::new()),
            false => (Vec::new(), inputs),
        };
        for write in &device.setup {
            self.check_fits("value", &write.value, &write.encoding);
        }
        let online = device
            .online
            .as_ref()
            .and_then(|path| self.flags(path, None)?.pop());
        MappedDevice {
            plan: Arc::new(plan),
            online,
            inputs,
            outputs,
            idle_inputs,
            idle_flags,
        }
    }

    /// Refuses two sources for one variable. Flags may be shared with each other.
    pub fn finish(mut self) {
        let mut claims = std::mem::take(&mut self.claims);
        claims.order_by_key(|claim| claim.addresses.start);
        let mut clashes: Vec<_> = (claims.iter().zip(claims.iter().skip(1)))
            .filter(|(a, b)| b.addresses.start < a.addresses.end && !(a.is_flag && b.is_flag))
            .map(|(a, b)| {
                if a.by.span.start < b.by.span.start {
                    (a.by, b.by)
                } else {
                    (b.by, a.by)
                }
            })
            .collect();
        clashes.order_by_key(|(_, later)| later.span.start);
        clashes.dedup_by_key(|(_, later)| later.span.start);
        for (earlier, later) in clashes {
            let line = self.settings.line_of(earlier);
            let message = format!(
                "`{}` has two writers: {line} maps `{}` too",
                **later, **earlier
            );
            self.report(
                TWO_WRITERS,
                later,
                message,
                "give each input a variable of its own",
            );
        }
    }

    pub fn report<T>(
        &mut self,
        code: Code,
        at: &Located<T>,
        message: String,
        help: impl Into<String>,
    ) {
        self.problems
            .push(self.settings.problem(code, at, message).help(help));
    }

    fn input(&mut self, input: &'a Input, plan: &Plan) -> Option<Vec<InputPoint>> {
        let points = &input.points;
        let valid = self.valid(points, points.count);
        let targets = self.targets(points, points.count)?;
        let (_, variable, target) = targets.first()?;
        self.check_holds(input, variable, target)?;
        let invalid: Box<[_]> = (input.invalid.iter())
            .filter_map(|invalid| codec::raw_of_invalid(&points.encoding, *invalid))
            .collect();
        let slots: Vec<_> = points.slots().collect();
        let mut bound = Vec::new();
        for (step, variable, target) in targets {
            self.claim(&points.var, &variable, false)?;
            let slot = *slots.get(step)?;
            // A device that is not enabled has no runs.
            let run = plan.run_of(input.block_of(slot));
            let on_loss = match input.on_loss.as_ref().zip(target.scalar()) {
                Some((value, scalar)) => Some(self.substitute(value, &variable, scalar)?),
                None => None,
            };
            bound.push(InputPoint {
                variable: target,
                slot,
                run: run.unwrap_or(0),
                run_start: run.map_or(0, |run| plan.runs[run].address),
                encoding: points.encoding,
                invalid: invalid.clone(),
                exponent: input.exponent.as_deref().copied(),
                range: points.range,
                on_loss,
                valid: valid.get(step).or(valid.first()).copied(),
                index: 0,
                path: variable.path.clone(),
                unit: self.unit(points, &variable),
            });
        }
        Some(bound)
    }

    /// `first` is its place in the plan's outputs.
    fn output(&mut self, output: &'a Output, first: usize) -> Option<Vec<OutputPoint>> {
        let points = &output.points;
        if let Safe::Value(value) = &output.safe {
            self.check_fits("safe", value, &points.encoding);
        }
        let count = (points.count).filter(|_| points.encoding.format != Format::String);
        let valid = self.valid(points, count);
        let mut bound = Vec::new();
        for (step, variable, target) in self.targets(points, count)? {
            let point = |step: usize, source| OutputPoint {
                variable: source,
                position: first + step,
                encoding: points.encoding,
                range: points.range,
                valid: valid.get(step).or(valid.first()).copied(),
                path: variable.path.clone(),
                unit: self.unit(points, &variable),
            };
            match target {
                Target::Number(scalar) => bound.push(point(step, Source::Number(scalar))),
                Target::Text(addresses) => {
                    let registers = points.slots().count();
                    bound.extend((0..registers).map(|register| {
                        let source = Source::Text {
                            addresses: addresses.clone(),
                            register,
                            is_last: register + 1 == registers,
                        };
                        point(register, source)
                    }));
                }
            }
        }
        Some(bound)
    }

    fn valid(&mut self, points: &'a Points, count: Option<u16>) -> Vec<u32> {
        let flags = (points.valid.as_ref()).and_then(|path| self.flags(path, count));
        flags.unwrap_or_default()
    }

    fn unit(&self, points: &Points, variable: &Variable) -> Option<String> {
        let declared = || self.symbols.notes(variable)?.unit.clone();
        points.unit.clone().or_else(declared)
    }

    pub fn describe(&self, variable: &Variable) -> String {
        format!(
            "`{}` is of type {}",
            variable.path,
            self.symbols.ty(variable.ty).name
        )
    }

    fn claim(&mut self, by: &'a Located<String>, variable: &Variable, is_flag: bool) -> Option<()> {
        if variable.constant {
            let message = format!(
                "`{}` is a constant, so a device cannot set it",
                variable.path
            );
            self.report(WRONG_TYPE, by, message, "declare it without CONSTANT");
            return None;
        }
        self.claims.push(Claim {
            addresses: variable.addresses(),
            by,
            is_flag,
        });
        Some(())
    }

    /// The address of one BOOL, or of one for each of `count` points if `path` is an array.
    fn flags(&mut self, path: &'a Located<String>, count: Option<u16>) -> Option<Vec<u32>> {
        let is_array =
            |variable: Variable| matches!(self.symbols.kind(&variable), Kind::Array { .. });
        let count =
            count.filter(|_| path.contains(EACH) || self.symbols.find(path).is_some_and(is_array));
        let mut flags = Vec::new();
        for (_, variable) in self.variables(path, count)? {
            if *self.symbols.kind(&variable) != Kind::Elementary(Elementary::Bool) {
                self.report(
                    WRONG_TYPE,
                    path,
                    format!("{}, not BOOL", self.describe(&variable)),
                    "name a BOOL",
                );
                return None;
            }
            self.claim(path, &variable, true)?;
            flags.push(variable.address);
        }
        Some(flags)
    }

    fn variables(
        &mut self,
        path: &Located<String>,
        count: Option<u16>,
    ) -> Option<Vec<(usize, Variable)>> {
        let found = point_variables(self.settings, self.symbols, path, count);
        found.map_err(|problem| self.problems.push(problem)).ok()
    }

    /// Each with its number in the run.
    fn targets(
        &mut self,
        points: &Points,
        count: Option<u16>,
    ) -> Option<Vec<(usize, Variable, Target)>> {
        let variables = self.variables(&points.var, count)?.into_iter();
        let with_target = |(step, variable)| {
            let target = self.target(points, &variable)?;
            Some((step, variable, target))
        };
        variables.map(with_target).collect()
    }
}
