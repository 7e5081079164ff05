//! Follows a scenario's expectations from scan to scan, and keeps those that are missed.

use std::time::Duration;

use super::scenario::{Expectation, Step, Subject, Timing};
use super::time::show_duration;
use super::{Machine, Scenario};
use crate::diagnostic::{Diagnostic, codes};
use crate::image::{Symbols, Value};

pub struct Checks<'a> {
    symbols: &'a Symbols,
    open: Vec<(&'a Step, &'a Expectation)>,
    /// How many steps have begun.
    opened: usize,
    pub passed: usize,
    pub misses: Vec<Miss<'a>>,
}

pub struct Miss<'a> {
    pub step: &'a Step,
    pub expectation: &'a Expectation,
    pub time: Duration,
    pub expected: String,
    pub actual: String,
}

impl<'a> Checks<'a> {
    pub fn new(symbols: &'a Symbols) -> Self {
        Self {
            symbols,
            open: Vec::new(),
            opened: 0,
            passed: 0,
            misses: Vec::new(),
        }
    }

    pub fn open(&mut self, step: &'a Step) {
        self.opened += 1;
        self.open
            .extend(step.expect.iter().map(|expectation| (step, expectation)));
    }

    pub fn any_open(&self) -> bool {
        !self.open.is_empty()
    }

    /// Looks at the state that the scan at `time` left. The next scan comes at `next`.
    pub fn after_scan(&mut self, time: Duration, next: Duration, machine: &Machine) {
        self.open.retain(|&(step, expectation)| {
            let Expectation {
                variable,
                condition,
                ..
            } = expectation;
            let actual = machine.actual(expectation);
            let holds = actual
                .as_ref()
                .is_some_and(|actual| condition.holds(actual));
            let undecided = match step.timing {
                Timing::AtOnce => false,
                // Not the scan at the end, in which a step that follows on may change things.
                Timing::Throughout(_) => holds && next < step.end(),
                Timing::Within(_) => !holds && next <= step.end(),
            };
            if undecided {
                return true;
            }
            if holds {
                self.passed += 1;
            } else {
                let (expected, actual) = match expectation.subject {
                    Subject::Alarm(_, aspect) => {
                        let is_so = actual == Some(Value::Bool(true));
                        (aspect.in_words(!is_so), aspect.in_words(is_so))
                    }
                    _ => (
                        condition.describe(self.symbols, variable.ty),
                        (actual.map(|actual| self.symbols.literal(variable.ty, &actual)))
                            .unwrap_or_else(|| "not yet written".into()),
                    ),
                };
                self.misses.push(Miss {
                    step,
                    expectation,
                    time,
                    expected,
                    actual,
                });
            }
            false
        });
    }

    /// The expectations that were still undecided when the run ended, in order of time. `None`
    /// stands for a step's `expect_faulted`.
    pub fn unreached(&self, scenario: &'a Scenario) -> Vec<(&'a Step, Option<&'a Expectation>)> {
        let mut unreached = Vec::from_iter(self.open.iter().map(|&(step, it)| (step, Some(it))));
        for step in &scenario.steps[self.opened..] {
            unreached.extend(step.expect.iter().map(|it| (step, Some(it))));
            unreached.extend(step.expect_faulted.is_some().then_some((step, None)));
        }
        unreached
    }

    /// A run that has not looked has proved nothing.
    pub fn cut_short(&self, scenario: &'a Scenario, end: Duration) -> Option<Diagnostic> {
        let unreached = self.unreached(scenario);
        let (step, first) = unreached.first()?;
        let (ended, due) = (show_duration(end), show_duration(step.end()));
        let message = match step.end() > end {
            true => {
                format!("the run ended at {ended}, and this expectation is not decided until {due}")
            }
            false => format!(
                "the run ended just before the scan at {ended}, which decides this expectation"
            ),
        };
        let problem = Diagnostic::new(codes::scenario::MISS, message);
        let problem = match first.map(|it| &it.place) {
            Some((file, span)) => problem.at(file, span.clone()),
            None => step.blame(problem),
        };
        Some(problem.help("leave out --for and --scans, and the run goes to the scenario's end"))
    }
}

impl Miss<'_> {
    pub fn diagnostic(&self) -> Diagnostic {
        let (from, to) = (show_duration(self.step.at), show_duration(self.step.end()));
        let when = match self.step.timing {
            Timing::AtOnce => String::new(),
            Timing::Throughout(_) => format!(" all the time from {from} to {to}"),
            Timing::Within(_) => format!(" at some time from {from} to {to}"),
        };
        let Self {
            expected, actual, ..
        } = self;
        let (time, path) = (show_duration(self.time), &self.expectation.variable.path);
        let place = match self.expectation.subject {
            Subject::Variable | Subject::Alarm(..) => "",
            Subject::Wire(_) => " on the wire",
        };
        let message =
            format!("at {time}, expected {path} to be {expected}{place}{when}, but it is {actual}");
        let help = match &self.step.note {
            Some(note) => format!("the step says: {note}"),
            None => "--plot FILE.svg shows what led up to this".into(),
        };
        let (file, span) = &self.expectation.place;
        Diagnostic::new(codes::scenario::MISS, message)
            .at(file, span.clone())
            .help(help)
    }
}
