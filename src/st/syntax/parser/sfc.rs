//! The steps and transitions of a chart. Their words are not reserved.

use std::collections::HashSet;

use super::{Kind, Parsed, Parser};
use crate::diagnostic::codes::syntax::BAD_CHART;
use crate::st::syntax::ast::*;
use crate::st::syntax::build::key;
use crate::st::syntax::sfc::{Association, Chart, Qualifier, Step, Transition, path_of};
use crate::st::syntax::token::is_any;

impl Parser<'_, '_> {
    pub(super) fn at_chart_element(&self) -> bool {
        let has_priority = self.nth(1).kind == Kind::Open
            && self.nth_is_word(2, &["PRIORITY"])
            && self.nth_is_word(6, &["FROM"]);
        self.at_opening_word(&["INITIAL_STEP", "STEP", "TRANSITION"])
            || self.is_word("TRANSITION") && has_priority
            || self.is_word("INITIAL_STEP") && self.nth(1).kind.is_keyword()
            || self.is_word("STEP") && self.nth(1).kind.is_keyword()
    }

    pub(super) fn chart_element(&mut self, chart: &mut Chart) {
        let first = self.at;
        let attributes = self.attributes(first..=first);
        chart.attributes.extend(attributes.iter().cloned());
        let (read, closer) = match self.is_word("TRANSITION") {
            true => (self.transition(chart), "END_TRANSITION"),
            false => (self.step(chart, attributes), "END_STEP"),
        };
        if read.is_err() {
            chart.damaged = true;
            while !self.is_word(closer) && !self.at_end_of_element() {
                self.bump();
            }
        } else if !self.is_word(closer) {
            self.expected(closer);
        }
        self.shape.blocks.push((first, self.at));
        self.eat_word(closer);
    }

    pub(super) fn skip_stray_text(&mut self, chart: &mut Chart) {
        let message = format!(
            "expected STEP, TRANSITION or ACTION, found {}",
            self.found()
        );
        let help = "in a chart, statements belong between ACTION and END_ACTION";
        self.fail(BAD_CHART, self.span(self.token()), message, help);
        chart.damaged = true;
        self.bump();
        while !self.at_end_of_element() {
            self.bump();
        }
    }

    fn at_end_of_element(&self) -> bool {
        self.at_chart_element() || self.at_closer() || self.at_item() || self.at_member()
    }

    pub(super) fn at_end_of_transition(&self) -> bool {
        self.is_word("END_TRANSITION") || self.at_end_of_element()
    }

    fn step(&mut self, chart: &mut Chart, attributes: Vec<Attribute>) -> Parsed<()> {
        let first = self.at;
        let is_initial = self.eat_word("INITIAL_STEP") || !self.eat_word("STEP");
        let name = self.declared_name()?;
        self.eat(Kind::Colon);
        let mut step = Step {
            is_timed: self.is_time_read(&name),
            comment: self.comment(first),
            name,
            is_initial,
            attributes,
            associations: Vec::new(),
        };
        let mut read = Ok(());
        while read.is_ok() && !self.is_word("END_STEP") && !self.at_end_of_element() {
            if !self.eat(Kind::Semicolon) {
                read = self.association().map(|it| step.associations.push(it));
            }
        }
        chart.steps.push(step);
        read
    }

    /// Whether `step.T` stands anywhere in the file.
    fn is_time_read(&self, step: &Name) -> bool {
        let timed = self.timed_names.get_or_init(|| {
            let is_time = |word| matches!(word, "T" | "t" | "_T" | "_t");
            let paths = self.lexed.tokens.windows(3);
            let paths = paths.filter(|it| it[1].kind == Kind::Dot && is_time(self.text(it[2])));
            paths.map(|it| key(&self.name_of(it[0]).text)).collect()
        });
        timed.contains(&key(&step.text))
    }

    /// Whether a path ends in a name that the file gives to an ACTION, and to no variable.
    fn is_only_an_action(&self, path: &str) -> bool {
        let names = self.action_names.get_or_init(|| {
            let (mut actions, mut variables) = (HashSet::new(), HashSet::new());
            for it in self.lexed.tokens.windows(3) {
                if self.text(it[0]).eq_ignore_ascii_case("ACTION") {
                    actions.insert(key(self.text(it[1])));
                } else if matches!(it[2].kind, Kind::Colon | Kind::Comma)
                    && !is_any(self.text(it[0]), &["STEP", "INITIAL_STEP", "("])
                {
                    variables.insert(key(self.text(it[1])));
                }
            }
            &actions - &variables
        });
        (path.rsplit_once('.')).is_some_and(|(_, last)| names.contains(&key(last)))
    }

    /// `valve(L, T#5s);`
    fn association(&mut self) -> Parsed<Association> {
        const FORM: &str = "a step lists its actions, as in `valve(N);` or `Dose(L, T#5s);`. \
                            Statements belong between ACTION and END_ACTION";
        let first = self.token();
        let written = match self.at_structure() {
            true => None,
            false => {
                let target = self.postfix()?;
                self.assignment_operator().is_none().then_some(target)
            }
        };
        let (action, arguments) = match written.map(|it| (it.kind, it.span)) {
            Some((ExprKind::Call(action, arguments), _)) => (*action, arguments),
            Some((kind, span)) => (Expr { kind, span }, Vec::new()),
            None => {
                let message = "a step cannot hold a statement";
                return Err(self.fail(BAD_CHART, self.span(first), message, FORM));
            }
        };
        let span = self.since(first);
        let Some(path) = path_of(&action) else {
            let message = "this is neither an action nor a variable at a fixed place";
            let help = "name an ACTION or a BOOL, and write any index as a number";
            return Err(self.fail(BAD_CHART, action.span, message, help));
        };
        let mut values = Vec::new();
        for argument in arguments {
            let ArgumentKind::Positional(value) = argument.kind else {
                let message = "a step cannot call with arguments";
                return Err(self.fail(BAD_CHART, argument.span, message, FORM));
            };
            values.push(value);
        }
        let mut values = values.into_iter();
        let qualifier = match values.next() {
            Some(letters) => self.qualifier(&letters, &mut values)?,
            None => Qualifier::NonStored,
        };
        let indicators = Vec::from_iter(values);
        if let Some(extra) = indicators.iter().find(|value| path_of(value).is_none()) {
            let help = "only L, D, SD, DS and SL take a duration, and they take one";
            return Err(self.fail(BAD_CHART, extra.span, "this has no meaning here", help));
        }
        if !self.is_word("END_STEP") {
            self.semicolon()?;
        }
        Ok(Association {
            is_surely_code: self.is_only_an_action(&path),
            action,
            path,
            qualifier,
            indicators,
            span,
        })
    }

    fn qualifier(
        &mut self,
        letters: &Expr,
        rest: &mut impl Iterator<Item = Expr>,
    ) -> Parsed<Qualifier> {
        let word = match &letters.kind {
            ExprKind::Name(name) => key(&name.text),
            _ => String::new(),
        };
        let timed = match word.as_str() {
            "N" => return Ok(Qualifier::NonStored),
            "R" => return Ok(Qualifier::Reset),
            "S" => return Ok(Qualifier::Set),
            "P" => return Ok(Qualifier::Pulse),
            "P1" => return Ok(Qualifier::Entering),
            "P0" => return Ok(Qualifier::Leaving),
            "ENTRY_ACTION" => return Ok(Qualifier::EntryAction),
            "STEP_ACTION" => return Ok(Qualifier::StepAction),
            "EXIT_ACTION" => return Ok(Qualifier::ExitAction),
            "L" => Qualifier::Limited,
            "D" => Qualifier::Delayed,
            "SD" => Qualifier::StoredDelayed,
            "DS" => Qualifier::DelayedStored,
            "SL" => Qualifier::StoredLimited,
            _ => {
                let help = "write N, R, S, P, P1 or P0; or L, D, SD, DS or SL and then a duration";
                return Err(self.fail(BAD_CHART, letters.span, "this is not a qualifier", help));
            }
        };
        rest.next().map(timed).ok_or_else(|| {
            let message = format!("the qualifier {word} needs a duration");
            let help = format!("write it as in `({word}, T#5s)`");
            self.fail(BAD_CHART, letters.span, message, &help)
        })
    }

    fn transition(&mut self, chart: &mut Chart) -> Parsed<()> {
        let first = self.token();
        self.eat_word("TRANSITION");
        if self.kind().is_name() && !self.is_word("FROM") {
            self.bump();
        }
        let priority = self.after(Kind::Open, Self::priority)?;
        if !self.eat_word("FROM") {
            return Err(self.expected("FROM"));
        }
        let from = self.step_names()?;
        self.expect(Kind::To)?;
        let to = self.step_names()?;
        let span = self.since(first);
        let condition = if self.eat(Kind::Colon) {
            self.condition_in_instructions()?
        } else {
            self.expect(Kind::Assign)?;
            self.expression()?
        };
        while self.eat(Kind::Semicolon) {}
        chart.transitions.push(Transition {
            priority,
            from,
            to,
            condition,
            span,
        });
        match self.at_end_of_transition() {
            true => Ok(()),
            false => Err(self.expected("END_TRANSITION")),
        }
    }

    fn priority(&mut self) -> Parsed<u64> {
        if !self.eat_word("PRIORITY") {
            return Err(self.expected("PRIORITY"));
        }
        self.expect(Kind::Assign)?;
        let number = self.text(self.token()).parse();
        let number = number.map_err(|_| self.expected("a whole number"))?;
        self.bump();
        self.expect(Kind::Close)?;
        Ok(number)
    }

    fn step_names(&mut self) -> Parsed<Vec<Name>> {
        if !self.eat(Kind::Open) {
            return Ok(vec![self.name()?]);
        }
        let names = self.list(Self::name)?;
        self.expect(Kind::Close)?;
        Ok(names)
    }
}
