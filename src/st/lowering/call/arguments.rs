//! Matches the arguments of a call to the callee's parameters.

use std::rc::Rc;

use crate::diagnostic::codes::calls::{BAD_IN_OUT, MIXED_ARGUMENTS, WRONG_ARGUMENTS};
use crate::st::lowering::Lowerer;
use crate::st::names::{Symbol, UnitId, VarId, key};
use crate::st::report::{Sink, listing, plural};
use crate::st::source::Span;
use crate::st::syntax::ast::{self, Argument, ArgumentKind, Name, SectionKind};
use crate::st::types::Ty;

#[derive(Clone, Copy)]
pub enum Callee<'c> {
    /// A unit, with those of its parameters that the call may give.
    Unit(UnitId, &'c [VarId]),
    /// A standard function, with the names of its inputs.
    Standard(&'c str, &'c [Rc<str>]),
}

#[derive(Clone, Copy, Debug)]
pub struct Given<'a> {
    /// An index into the callee's parameters.
    pub pin: usize,
    pub expr: &'a ast::Expr,
    pub negated: bool,
}

#[derive(Debug, Default)]
pub struct Matched<'a> {
    /// In the order written.
    pub given: Vec<Given<'a>>,
    pub enable: Option<&'a ast::Expr>,
    pub eno: Option<(&'a ast::Expr, bool)>,
}

impl Callee<'_> {
    fn count(self) -> usize {
        match self {
            Self::Unit(_, parameters) => parameters.len(),
            Self::Standard(_, pins) => pins.len(),
        }
    }
}

impl<'a> Lowerer<'_, 'a> {
    fn pin_of(&self, callee: Callee, pin: usize) -> (Rc<str>, SectionKind) {
        match callee {
            Callee::Unit(_, parameters) => {
                let variable = &self.names[parameters[pin]];
                (Rc::clone(&variable.name), variable.section)
            }
            Callee::Standard(_, pins) => (Rc::clone(&pins[pin]), SectionKind::Input),
        }
    }

    fn callee_name(&self, callee: Callee) -> String {
        match callee {
            Callee::Unit(unit, _) => self.names.full_name(unit),
            Callee::Standard(name, _) => name.to_owned(),
        }
    }

    fn callee_signature(&mut self, callee: Callee) -> String {
        match callee {
            Callee::Unit(unit, parameters) => self.typer().signature(unit, parameters),
            Callee::Standard(name, pins) => format!("{name}({})", listing(pins)),
        }
    }

    fn refuse_arguments<T>(
        &mut self,
        callee: Callee,
        span: Span,
        message: String,
        advice: &str,
    ) -> Option<T> {
        let help = format!(
            "{advice}the parameters are `{}`",
            self.callee_signature(callee)
        );
        self.report.refuse(WRONG_ARGUMENTS, span, message, help)
    }

    pub fn match_arguments(
        &mut self,
        callee: Callee,
        arguments: &'a [Argument],
        span: Span,
    ) -> Option<Matched<'a>> {
        if matches!(callee, Callee::Unit(unit, _) if self.names.is_incomplete(unit)) {
            return None;
        }
        let matched = self.match_all(callee, arguments, span);
        if matched.is_none() {
            self.check_arguments_alone(Some(callee), arguments);
        }
        matched
    }

    /// Finds the mistakes inside the arguments of a call that is itself refused.
    pub fn check_arguments_alone(&mut self, callee: Option<Callee>, arguments: &'a [Argument]) {
        for argument in arguments {
            let (name, expr) = match &argument.kind {
                ArgumentKind::Positional(expr)
                | ArgumentKind::Output {
                    target: Some(expr), ..
                } => (None, expr),
                ArgumentKind::Input {
                    name,
                    value: Some(expr),
                } => (Some(name), expr),
                _ => continue,
            };
            if let (Some(callee @ Callee::Unit(unit, parameters)), Some(name)) = (callee, name)
                && let Some(input) = self.find_pin(callee, name).map(|pin| parameters[pin])
                && self.names[input].section == SectionKind::Input
                && !self.typer().is_bound(input)
            {
                let (ty, callee) = (self.typer().type_of(input), &self.names.full_name(unit));
                self.value_for(
                    expr,
                    ty,
                    Sink::Parameter {
                        pin: &name.text,
                        callee,
                    },
                );
            } else {
                self.meaning(expr, Some(Ty::ERROR));
            }
        }
    }

    fn match_all(
        &mut self,
        callee: Callee,
        arguments: &'a [Argument],
        span: Span,
    ) -> Option<Matched<'a>> {
        let is_positional =
            |argument: &Argument| matches!(argument.kind, ArgumentKind::Positional(_));

        let matched = match arguments
            .iter()
            .filter(|argument| is_positional(argument))
            .count()
        {
            0 => self.match_named(callee, arguments)?,
            count if count == arguments.len() => self.match_positional(callee, arguments, span)?,
            _ if self.sources.is_from_codesys(span.file) => self.match_named(callee, arguments)?,
            _ => {
                let odd = arguments
                    .iter()
                    .find(|a| is_positional(a) != is_positional(&arguments[0]))?;
                return self.refuse_mixture(callee, arguments, odd.span);
            }
        };
        let mut is_given = vec![false; callee.count()];
        matched
            .given
            .iter()
            .for_each(|given| is_given[given.pin] = true);
        let name = self.callee_name(callee);
        for pin in (0..callee.count()).filter(|&pin| !is_given[pin]) {
            let pin_name = self.pin_of(callee, pin).0;
            match callee {
                Callee::Standard(..) => {
                    return self.refuse_arguments(
                        callee,
                        span,
                        format!("`{name}` is not given its input `{pin_name}`"),
                        "",
                    );
                }
                // An instance keeps its in-outs from an earlier call.
                Callee::Unit(unit, parameters)
                    if !self.names[unit].kind.has_instances()
                        && self.typer().is_bound(parameters[pin]) =>
                {
                    return self.refuse_unbound(callee, parameters[pin], span);
                }
                Callee::Unit(..) => {}
            }
        }
        Some(matched)
    }

    pub(super) fn refuse_unbound<T>(
        &mut self,
        callee: Callee,
        parameter: VarId,
        call: Span,
    ) -> Option<T> {
        let (name, variable) = (self.callee_name(callee), &self.names[parameter]);
        let (role, mark) = match variable.section {
            SectionKind::Output => ("output", "=>"),
            SectionKind::Input => ("input", ":="),
            _ => ("VAR_IN_OUT", ":="),
        };
        let (pin, signature) = (&variable.name, self.callee_signature(callee));
        let message = format!("`{name}` is not given a variable for its {role} `{pin}`");
        let help =
            format!("add `{pin} {mark} variable` to every call; the parameters are `{signature}`");
        self.report.refuse(BAD_IN_OUT, call, message, help)
    }

    /// The parameters that positional arguments fill. Outputs count only when there are enough.
    fn positional_pins(&self, callee: Callee, count: usize) -> Vec<usize> {
        let is_input = |&pin: &usize| self.pin_of(callee, pin).1 != SectionKind::Output;
        let inputs: Vec<_> = (0..callee.count()).filter(is_input).collect();
        if count > inputs.len() && count == callee.count() {
            (0..count).collect()
        } else {
            inputs
        }
    }

    fn match_positional(
        &mut self,
        callee: Callee,
        arguments: &'a [Argument],
        span: Span,
    ) -> Option<Matched<'a>> {
        let pins = self.positional_pins(callee, arguments.len());
        let is_required = |&pin: &usize| match callee {
            Callee::Unit(unit, _) if self.names[unit].kind.has_instances() => false,
            Callee::Unit(_, parameters) => {
                let variable = &self.names[parameters[pin]];
                variable.section == SectionKind::Input
                    && variable.declaration.is_some_and(|d| d.initial.is_none())
            }
            Callee::Standard(..) => true,
        };
        let missing = pins.iter().skip(arguments.len()).copied().find(is_required);
        if missing.is_some() || arguments.len() > pins.len() {
            let counts = format!(
                "`{}` takes {}, but is given {}",
                self.callee_name(callee),
                plural(pins.len(), "argument"),
                arguments.len()
            );
            return match (missing, arguments.get(pins.len())) {
                (Some(pin), _) => {
                    let advice = if matches!(callee, Callee::Unit(..)) {
                        "give them all, or name those that you give; "
                    } else {
                        ""
                    };
                    self.refuse_arguments(
                        callee,
                        span,
                        format!("{counts}: `{}` is missing", self.pin_of(callee, pin).0),
                        advice,
                    )
                }
                (None, extra) => self.refuse_arguments(
                    callee,
                    extra?.span,
                    format!(
                        "{counts}: `{}` is one too many",
                        self.report.spell(extra?.span)
                    ),
                    "",
                ),
            };
        }
        let given = arguments
            .iter()
            .zip(pins)
            .filter_map(|(argument, pin)| match &argument.kind {
                ArgumentKind::Positional(expr) => Some(Given {
                    pin,
                    expr,
                    negated: false,
                }),
                _ => None,
            });
        Some(Matched {
            given: given.collect(),
            ..Matched::default()
        })
    }

    fn find_pin(&self, callee: Callee, name: &Name) -> Option<usize> {
        match callee {
            Callee::Unit(unit, parameters) => {
                match self.names.find_member(unit, &key(&name.text))? {
                    Symbol::Variable(id) => {
                        self.names.note_use(name, Symbol::Variable(id));
                        parameters.iter().position(|&parameter| parameter == id)
                    }
                    _ => None,
                }
            }
            Callee::Standard("CONCAT_DATE_TOD" | "CONCAT_DATE_LTOD", _)
                if name.is("DATE") || name.is("TOD") || name.is("LTOD") =>
            {
                Some(usize::from(!name.is("DATE")))
            }
            Callee::Standard(_, pins) => {
                // CODESYS has its own names for the inputs of the string functions.
                const ALIASES: [(&str, &str); 7] = [
                    ("STR", "IN"),
                    ("STR1", "IN1"),
                    ("STR2", "IN2"),
                    ("SIZE", "L"),
                    ("LEN", "L"),
                    ("POS", "P"),
                    ("IN1", "IN"),
                ];
                let position =
                    |wanted: &str| pins.iter().position(|pin| pin.eq_ignore_ascii_case(wanted));
                position(&name.text)
                    .or_else(|| position(ALIASES.iter().find(|(alias, _)| name.is(alias))?.1))
            }
        }
    }

    fn match_named(&mut self, callee: Callee, arguments: &'a [Argument]) -> Option<Matched<'a>> {
        let (mut matched, mut is_sound) = (Matched::default(), true);
        let mut is_given = vec![false; callee.count()];
        let mut inputs = self.positional_pins(callee, 0).into_iter();
        for argument in arguments {
            let is_input = !matches!(argument.kind, ArgumentKind::Output { .. });
            let in_order = is_input.then(|| inputs.next()).flatten();
            let (name, expr, is_output, negated) = match &argument.kind {
                ArgumentKind::Input { name, value } => (name, value.as_ref(), false, false),
                ArgumentKind::Output {
                    name,
                    negated,
                    target,
                } => (name, target.as_ref(), true, *negated),
                // CODESYS gives it to the input that has its place in the order.
                ArgumentKind::Positional(expr) => {
                    let Some(pin) = in_order.filter(|&pin| !is_given[pin]) else {
                        return self.refuse_mixture(callee, arguments, argument.span);
                    };
                    is_given[pin] = true;
                    let negated = false;
                    matched.given.push(Given { pin, expr, negated });
                    continue;
                }
            };
            match self.find_pin(callee, name) {
                None if name.is("EN") && !is_output => matched.enable = expr,
                None if name.is("ENO") && is_output => {
                    matched.eno = expr.map(|target| (target, negated))
                }
                Some(pin)
                    if (self.pin_of(callee, pin).1 == SectionKind::Output) == is_output
                        && !is_given[pin] =>
                {
                    is_given[pin] = true;
                    matched
                        .given
                        .extend(expr.map(|expr| Given { pin, expr, negated }));
                }
                pin => {
                    self.refuse_named(callee, name, pin, expr, is_output);
                    is_sound = false;
                }
            }
        }
        is_sound.then_some(matched)
    }

    fn refuse_named(
        &mut self,
        callee: Callee,
        name: &Name,
        pin: Option<usize>,
        expr: Option<&ast::Expr>,
        is_output: bool,
    ) -> Option<()> {
        let (text, owner) = (&name.text, self.callee_name(callee));
        let given = expr.map_or_else(|| "x".to_owned(), |expr| self.report.spell(expr.span));
        let (message, advice) =
            match pin.map(|pin| self.pin_of(callee, pin).1 == SectionKind::Output) {
                None => {
                    let nearest = self.report.nearest(text, || {
                        (0..callee.count())
                            .map(|pin| self.pin_of(callee, pin).0)
                            .collect()
                    });
                    let advice = nearest.map(|pin| format!("did you mean `{pin}`? "));
                    (
                        format!("`{owner}` has no parameter `{text}` to take `{given}`"),
                        advice.unwrap_or_default(),
                    )
                }
                Some(true) if !is_output => (
                    format!("`{text}` is an output of `{owner}`, so it cannot be given `{given}`"),
                    format!("write `{text} => {given}`; "),
                ),
                Some(false) if is_output => (
                    format!(
                        "`{text}` is not an output of `{owner}`, so it cannot be sent to `{given}`"
                    ),
                    format!("write `{text} := {given}`; "),
                ),
                Some(_) => (
                    format!("`{text}` of `{owner}` is given a second time, as `{given}`"),
                    "remove one of them; ".to_owned(),
                ),
            };
        self.refuse_arguments(callee, name.span, message, &advice)
    }

    fn refuse_mixture<T>(
        &mut self,
        callee: Callee,
        arguments: &[Argument],
        span: Span,
    ) -> Option<T> {
        let name = self.callee_name(callee);
        let named = arguments
            .iter()
            .filter_map(|argument| match &argument.kind {
                ArgumentKind::Input { name, .. } => self.find_pin(callee, name),
                _ => None,
            });
        let named: Vec<_> = named.collect();
        let mut free = self
            .positional_pins(callee, 0)
            .into_iter()
            .filter(|pin| !named.contains(pin));
        let rewritten = listing(arguments.iter().map(|argument| match argument.kind {
            ArgumentKind::Positional(_) => {
                let pin = free
                    .next()
                    .map_or_else(|| "?".into(), |pin| self.pin_of(callee, pin).0);
                format!("{pin} := {}", self.report.spell(argument.span))
            }
            _ => self.report.spell(argument.span),
        }));
        let message = format!("this call of `{name}` mixes positional and named arguments");
        let help = format!(
            "name them all, as in `({rewritten})`, or name none; the parameters are `{}`",
            self.callee_signature(callee)
        );
        self.report.refuse(MIXED_ARGUMENTS, span, message, help)
    }

    /// How many leading arguments must be evaluated ahead, because one of them has an effect.
    /// `marks` has the mark before each argument and the one after the last.
    pub fn settled_count(&mut self, marks: &[usize]) -> usize {
        let last = marks
            .windows(2)
            .rposition(|pair| self.has_effects(pair[0]..pair[1]));
        last.map_or(0, |last| last + 1)
    }
}
