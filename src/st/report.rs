//! Gathers the problems that the passes find, each once, and finds the words for them.
//!
//! A function of a pass that returns `None` has already reported why, and its callers stay silent.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, HashSet};
use std::rc::Rc;

use super::source::{Sources, Span};
use crate::diagnostic::codes::settings::COMPILER_FAILED;
use crate::diagnostic::codes::types::{CONTAINS_ITSELF, NOT_CONSTANT, OVER_LIMIT};
use crate::diagnostic::{self, Code, Diagnostic, Severity};
use crate::sorting::Ordered;

pub const MOST_STATE: u32 = 64 << 20;
pub const MOST_NESTING: u32 = 256;
/// Stack that the passes may use, in levels of an expression.
const MOST_DEPTH: u32 = 6000;
/// What it costs, in those levels, to turn aside and work out another declaration.
pub const DETOUR: u32 = 16;
/// Looking for a near name reads every name in scope, so a flood of errors goes without.
const MOST_SUGGESTIONS: usize = 200;
/// Checking stops here, since each message may cost a search of the names in scope.
const MOST_ERRORS: usize = 2000;
const LONGEST_QUOTE: usize = 60;

#[derive(Debug)]
pub struct Report<'a> {
    pub sources: &'a Sources,
    found: RefCell<Vec<(Option<Span>, Diagnostic)>>,
    seen: RefCell<HashSet<(Span, &'static str)>>,
    subjects: RefCell<HashSet<String>>,
    suggestions: Cell<usize>,
    errors: Cell<usize>,
    /// A measure of the stack in use.
    depth: Cell<u32>,
    /// The first piece of source that could not be translated.
    first_failure: Cell<Option<Span>>,
    /// Help for any error that turns out to cover one of these names, in place of its own.
    suspect_names: RefCell<BTreeMap<Span, String>>,
}

/// Where a value is going, for messages.
#[derive(Clone, Copy, Debug)]
pub enum Sink<'s> {
    Target(Span),
    Named(&'s str),
    Parameter {
        pin: &'s str,
        callee: &'s str,
    },
    /// The value is this output, and its span is that of the variable that takes it.
    Output {
        pin: &'s str,
        callee: &'s str,
    },
    /// Words such as "the other operand".
    Role(&'s str),
}

impl<'a> Report<'a> {
    /// `has_errors` is true if an earlier stage found any.
    pub fn new(sources: &'a Sources, has_errors: bool) -> Self {
        Self {
            sources,
            found: RefCell::default(),
            seen: RefCell::default(),
            subjects: RefCell::default(),
            suggestions: Cell::new(0),
            errors: Cell::new(has_errors.into()),
            depth: Cell::new(0),
            first_failure: Cell::new(None),
            suspect_names: RefCell::default(),
        }
    }

    /// True the first time that it is asked about a subject.
    pub fn is_first(&self, subject: &str) -> bool {
        self.subjects.borrow_mut().insert(subject.to_lowercase())
    }

    pub fn knows(&self, subject: &str) -> bool {
        self.subjects.borrow().contains(&subject.to_lowercase())
    }

    pub fn has_errors(&self) -> bool {
        self.errors.get() > 0
    }

    pub fn add(&self, code: Code, span: Span, message: impl Into<String>, help: impl Into<String>) {
        let diagnostic = self.sources.diagnostic(code, span, message).help(help);
        let is_warning = diagnostic.severity() == Severity::Warning;
        let unwanted = is_warning && self.sources.is_library(span.file);
        if !unwanted && self.seen.borrow_mut().insert((span, code.0)) {
            self.errors
                .update(|errors| errors + usize::from(!is_warning));
            self.found.borrow_mut().push((Some(span), diagnostic));
        }
    }

    pub fn add_unplaced(&self, diagnostic: Diagnostic) {
        self.errors.update(|errors| errors + 1);
        self.found.borrow_mut().push((None, diagnostic));
    }

    pub fn refuse<T>(
        &self,
        code: Code,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Option<T> {
        self.add(code, span, message, help);
        None
    }

    pub fn suspect(&self, name: Span, help: String) {
        self.suspect_names.borrow_mut().insert(name, help);
    }

    /// In source order.
    pub fn finish(&self) -> impl Iterator<Item = Diagnostic> + use<> {
        // Code is left out only after an error. Should none have been reported, this is one.
        if let (Some(span), false) = (self.first_failure.get(), self.has_errors()) {
            let message = format!("the compiler cannot translate `{}`", self.spell(span));
            let help = "this is a defect in furrow; please report it with the program";
            self.add(COMPILER_FAILED, span, message, help);
        }
        let (mut found, suspect_names) = (self.found.take(), self.suspect_names.take());
        found.order_by_key(|(span, _)| *span);
        found.into_iter().map(move |(span, diagnostic)| {
            let is_error = diagnostic.severity() == Severity::Error;
            let span = span.filter(|_| is_error && diagnostic.code != CONTAINS_ITSELF);
            let suspect = span.and_then(|span| {
                let (name, help) = suspect_names.range(Span { end: 0, ..span }..).next()?;
                (name.file == span.file && name.end <= span.end).then_some(help)
            });
            match suspect {
                Some(help) => diagnostic.help(help.clone()),
                None => diagnostic,
            }
        })
    }

    /// The source under a span, on one short line.
    pub fn spell(&self, span: Span) -> String {
        let (text, mut spelt) = (self.sources.text(span), String::new());
        // In a drawing, a result has no text but that of its element.
        if (text.is_empty() || text.contains("localId="))
            && let Some((_, name)) = self.sources.file(span.file).landmark(span.start as usize)
            && let Some(own) = name.rsplit('`').nth(1)
        {
            return own.into();
        }
        for c in text.chars() {
            if spelt.len() >= LONGEST_QUOTE {
                spelt.push_str("...");
                break;
            }
            if !c.is_whitespace() {
                spelt.push(c);
            } else if !spelt.ends_with(' ') {
                spelt.push(' ');
            }
        }
        spelt
    }

    /// `file:line`, for a message that points at a second place.
    pub fn whereabouts(&self, span: Span) -> String {
        let file = &self.sources.file(span.file).name;
        format!("{file}:{}", self.sources.line(span))
    }

    pub fn describe_sink(&self, sink: Sink) -> String {
        match sink {
            Sink::Target(span) => format!("`{}`", self.spell(span)),
            Sink::Named(name) => format!("`{name}`"),
            Sink::Parameter { pin, callee } => format!("the parameter `{pin}` of `{callee}`"),
            Sink::Output { pin, callee } => format!("the output `{pin}` of `{callee}`"),
            Sink::Role(words) => words.to_owned(),
        }
    }

    /// The candidate that `name` is most likely a misspelling of.
    pub fn nearest(
        &self,
        name: &str,
        candidates: impl FnOnce() -> Vec<Rc<str>>,
    ) -> Option<Rc<str>> {
        self.suggestions.update(|count| count + 1);
        if self.suggestions.get() > MOST_SUGGESTIONS {
            return None;
        }
        let mut candidates = candidates();
        candidates.retain(|other| !other.starts_with("__") && !other.eq_ignore_ascii_case(name));
        candidates.sort_unstable();
        diagnostic::suggest(name, candidates.iter().map(|other| &**other)).map(Rc::from)
    }

    /// Runs `work` unless the stack is nearly used up.
    pub fn deeper<T>(&self, cost: u32, span: Span, work: impl FnOnce() -> Option<T>) -> Option<T> {
        self.has_room(span)?;
        let result = self.using_stack(cost, work);
        if result.is_none() {
            self.note_failure(span);
        }
        result
    }

    /// Refuses to go on with too little stack, or after a flood of errors.
    pub fn has_room(&self, span: Span) -> Option<()> {
        if self.errors.get() >= MOST_ERRORS {
            return None;
        }
        if self.depth.get() > MOST_DEPTH {
            return self.refuse_nesting(span);
        }
        Some(())
    }

    pub fn using_stack<T>(&self, cost: u32, work: impl FnOnce() -> T) -> T {
        self.depth.update(|depth| depth + cost);
        let result = work();
        self.depth.update(|depth| depth - cost);
        result
    }

    pub fn note_failure(&self, span: Span) {
        self.first_failure.update(|first| first.or(Some(span)));
    }

    pub fn has_stack_to_spare(&self) -> bool {
        self.depth.get() < MOST_DEPTH / 2
    }

    pub fn refuse_nesting<T>(&self, span: Span) -> Option<T> {
        if self.is_first("the nesting limit") {
            let message = "these declarations pass the limit of 256 levels of nesting";
            let help = "use fewer levels of types, bases or constants that build on each other";
            self.add(OVER_LIMIT, span, message, help);
        }
        None
    }

    pub fn refuse_size<T>(&self, span: Span) -> Option<T> {
        if self.is_first("the size limit") {
            let spelt = self.spell(span);
            let message = format!("`{spelt}` takes the program past the limit of 64 MiB of state");
            let help = "make the largest arrays and strings smaller";
            self.add(OVER_LIMIT, span, message, help);
        }
        None
    }

    pub fn refuse_variable_value<T>(&self, span: Span) -> Option<T> {
        let message = format!("`{}` is not constant", self.spell(span));
        let help =
            "only literals, names from VAR CONSTANT and standard functions of them can stand here";
        self.refuse(NOT_CONSTANT, span, message, help)
    }

    pub fn add_circle(&self, name: &str, span: Span) {
        let message = format!("`{name}` is defined in terms of itself");
        let help = "break the circle: build it only from types and constants that do not use it";
        self.add(CONTAINS_ITSELF, span, message, help);
    }
}

/// The help for an unknown name.
pub fn suggest(nearest: Option<Rc<str>>, otherwise: impl Into<String>) -> String {
    nearest.map_or_else(
        || otherwise.into(),
        |name| format!("did you mean `{name}`?"),
    )
}

/// `a, b, c`, cut short when there are many.
pub fn listing(items: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    const MOST: usize = 24;
    let items = items.into_iter().take(MOST + 1).enumerate();
    let shown = items.map(|(n, item)| if n < MOST { item.as_ref() } else { "..." }.to_owned());
    shown.collect::<Vec<_>>().join(", ")
}

pub fn plural(count: usize, noun: &str) -> String {
    match (count, noun) {
        (1, _) => format!("1 {noun}"),
        (_, "index") => format!("{count} indexes"),
        _ => format!("{count} {noun}s"),
    }
}
