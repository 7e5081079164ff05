//! Reads a scenario's TOML, and reports every mistake in it with its line.

use std::cell::OnceCell;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Restart, Resume, Scenario, Step, Timing};
use crate::alarm::Declared;
use crate::diagnostic::codes::scenario as codes;
use crate::diagnostic::{Code, Diagnostic, File, suggest};
use crate::image::{Catalog, FieldMap, Pattern, Programs, Symbols, Variable};
use crate::sim::time::{Moment, parse_duration, parse_zone, show_duration};
use crate::sorting::Ordered;
use crate::text;

pub(super) type Item<'a> = Spanned<DeValue<'a>>;

const TOP_KEYS: &[&str] = &["start", "timezone", "length", "watch", "plant", "step"];
const RESTART_KEYS: &[&str] = &["downtime", "from_backup"];
#[rustfmt::skip]
const STEP_KEYS: &[&str] = &[
    "at", "after", "note", "set", "expect", "for", "within", "wall_time", "wall_time_valid", "restart",
    "power_cut", "online", "reading", "running", "force", "force_for", "unforce", "expect_wire",
    "acknowledge", "expect_alarm",
    "start", "expect_faulted",
    "resume", "state", "overrun", "input", "good",
];

pub(super) struct Reader<'a> {
    pub file: &'a Arc<File>,
    pub symbols: &'a Symbols,
    pub field: &'a FieldMap,
    pub alarms: OnceCell<Vec<Declared>>,
    programs: &'a Programs,
    problems: Vec<Diagnostic>,
}

impl Scenario {
    /// The sources that it adds to the site's, which must be compiled before the rest can be read.
    /// That also reports any mistake here.
    pub fn plant(path: &Path, file: &File) -> Vec<PathBuf> {
        let Ok(document) = DeTable::parse(&file.text) else {
            return Vec::new();
        };
        let list = document.get_ref().get("plant");
        let names = list.and_then(|list| list.get_ref().as_array());
        let names = (names.into_iter().flatten()).filter_map(|name| name.get_ref().as_str());
        let folder = path.parent().unwrap_or(path);
        names.map(|name| folder.join(name)).collect()
    }

    pub fn read(file: &Arc<File>, catalog: &Catalog) -> Result<Self, Vec<Diagnostic>> {
        let document = DeTable::parse(&file.text).map_err(|error| vec![not_toml(file, &error)])?;
        let mut reader = Reader {
            file,
            symbols: &catalog.symbols,
            field: &catalog.field,
            alarms: OnceCell::new(),
            programs: &catalog.programs,
            problems: Vec::new(),
        };
        let scenario = reader.scenario(document.get_ref());
        let mut problems = reader.problems;
        problems.order_by_key(|problem| problem.place.as_ref().map(|(_, span)| span.start));
        if problems.is_empty() {
            Ok(scenario)
        } else {
            Err(problems)
        }
    }
}

fn not_toml(file: &Arc<File>, error: &toml::de::Error) -> Diagnostic {
    let span = error.span().unwrap_or_default();
    let line = &file.text[file.line_range(span.start)];
    let help = text::pasted_character_hint(line).unwrap_or_else(|| {
        r#"paths and durations go in quotes: at = "5s", set."Main.beds[1].dry" = true"#.into()
    });
    Diagnostic::new(codes::NOT_TOML, error.message().trim())
        .at(file, span)
        .help(help)
}

impl Reader<'_> {
    fn scenario(&mut self, table: &DeTable) -> Scenario {
        self.allow_only(table, TOP_KEYS);
        if table.is_empty() {
            self.wrong(
                0..0,
                "this scenario is empty",
                "add a [[step]]; `furrow init` writes an example",
            );
        }
        let mut scenario = Scenario {
            start: self.parsed(table.get("start"), Moment::parse),
            time_zone: self.parsed(table.get("timezone"), parse_zone),
            length: self.parsed(table.get("length"), parse_duration),
            ..Scenario::default()
        };
        for pattern in self.list(
            table.get("watch"),
            r#"watch = ["Main.pump", "Main.beds[*].open"]"#,
        ) {
            let variables = self.select(pattern);
            scenario.watch.extend(variables);
        }
        for source in self.list(table.get("plant"), r#"plant = ["plant.st"]"#) {
            if source.get_ref().as_str().is_none() {
                self.wrong(source.span(), "expected a path", "write it in quotes");
            }
        }
        for item in self.list(table.get("step"), "[[step]]") {
            let step = self.step(item, scenario.steps.last());
            if let (Some(step), Some(length)) = (&step, scenario.length)
                && step.end() > length
            {
                let message = format!(
                    "this step ends at {}, after the scenario's length",
                    show_duration(step.end())
                );
                self.wrong(item.span(), message, "raise `length`, or leave it out");
            }
            scenario.steps.extend(step);
        }
        scenario.steps.order_by_key(|step| step.at);
        scenario
    }

    fn step(&mut self, item: &Item, previous: Option<&Step>) -> Option<Step> {
        let table = self.table(item, "[[step]]")?;
        self.allow_only(table, STEP_KEYS);
        let mut step = Step {
            restart: self.interruption(table),
            overrun: self.parsed(table.get("overrun"), parse_duration),
            wall_time: self.parsed(table.get("wall_time"), Moment::parse),
            wall_time_valid: self.flag(table.get("wall_time_valid")),
            note: self.parsed(table.get("note"), str::parse::<String>),
            timing: self.timing(table),
            running: self.flag(table.get("running")),
            force_for: self.parsed(table.get("force_for"), parse_duration),
            place: Some((Arc::clone(self.file), item.span())),
            ..Step::default()
        };
        step.start = (table.get("start").map(|it| self.programs(it))).unwrap_or_default();
        step.expect_faulted = table.get("expect_faulted").map(|it| self.programs(it));
        let state = table.get("state").map(|it| self.state(it));
        match (table.get("resume"), table.get("state")) {
            (None, Some(state)) => {
                self.wrong(state.span(), "`state` goes with `resume`", "use `set`")
            }
            (resume, _) => {
                let resume = self.parsed(resume, Resume::parse);
                step.resume = resume.map(|resume| (resume, state.unwrap_or_default()));
            }
        }
        step.input = (table.get("input").map(|it| self.assignments(it))).unwrap_or_default();
        step.good = (table.get("good").map(|it| self.qualities(it))).unwrap_or_default();
        if let Some(online) = table.get("online") {
            step.online = self.online(online);
        }
        if let Some(readings) = table.get("reading") {
            step.readings = self.readings(readings);
        }
        for pattern in self.list(table.get("unforce"), r#"unforce = ["Main.valve"]"#) {
            let is_all = pattern.get_ref().as_str() == Some("*");
            let variables = match is_all {
                true => vec![self.symbols.root()],
                false => self.select(pattern),
            };
            step.unforce.extend(variables);
        }
        match (table.get("force"), table.get("force_for")) {
            (Some(force), _) => step.force = self.assignments(force),
            (None, Some(span)) => {
                let help = r#"add force."Main.valve" = true"#;
                self.wrong(span.span(), "this step forces nothing", help);
            }
            (None, None) => {}
        }
        if let Some(set) = table.get("set") {
            step.set = self.assignments(set);
        }
        if let Some(expect) = table.get("expect") {
            step.expect = self.expectations(expect);
        }
        if let Some(expect) = table.get("expect_wire") {
            step.expect.extend(self.wire_expectations(expect));
        }
        if let Some(expect) = table.get("expect_alarm") {
            step.expect.extend(self.alarm_expectations(expect));
        }
        step.acknowledge = self.alarms_to_acknowledge(table.get("acknowledge"));
        step.at = match (table.get("at"), table.get("after")) {
            (at @ Some(_), None) => self.parsed(at, parse_duration)?,
            (None, after @ Some(_)) => {
                previous.map(Step::end).unwrap_or_default() + self.parsed(after, parse_duration)?
            }
            _ => {
                let help = r#"write at = "5m", from the start, or after = "5m", from the end of the step above"#;
                self.wrong(item.span(), "a step needs either `at` or `after`", help);
                return None;
            }
        };
        Some(step)
    }

    fn programs(&mut self, names: &Item) -> Vec<usize> {
        let programs = self.programs;
        if !programs.stop_alone {
            let help = r#"give the settings plc.on_fault = "stop_program""#;
            self.wrong(names.span(), "these programs stop and start together", help);
        }
        let names = self.list(Some(names), r#"["Irrigation"]"#).iter();
        let mut found: Vec<_> = names
            .filter_map(|name| self.parsed(Some(name), |name| programs.resolve(name)))
            .collect();
        found.sort_unstable();
        found.dedup();
        found
    }

    fn timing(&mut self, step: &DeTable) -> Timing {
        let (throughout, within) = (step.get("for"), step.get("within"));
        if let (Some(_), Some(second)) = (throughout, within) {
            self.wrong(
                second.span(),
                "a step cannot have both `for` and `within`",
                "make it two steps",
            );
        }
        let expected = ["expect", "expect_wire", "expect_alarm"]
            .into_iter()
            .find_map(|key| step.get(key));
        if let (Some(span), None) = (throughout.or(within), expected) {
            let help = "a value that is set stays until something changes it; `for` and `within` go with `expect`";
            self.wrong(span.span(), "this step expects nothing", help);
        }
        let throughout = self
            .parsed(throughout, parse_duration)
            .map(Timing::Throughout);
        let within = self.parsed(within, parse_duration).map(Timing::Within);
        throughout.or(within).unwrap_or_default()
    }

    fn interruption(&mut self, step: &DeTable) -> Option<Restart> {
        let [restart, cut] = ["restart", "power_cut"].map(|key| self.restart(key, step.get(key)?));
        if let (Some(_), Some(_), Some(second)) = (restart, cut, step.get("power_cut")) {
            let message = "a step cannot have both `restart` and `power_cut`";
            self.wrong(second.span(), message, "make it two steps");
        }
        restart.or(cut)
    }

    fn restart(&mut self, key: &str, item: &Item) -> Option<Restart> {
        let plain = Restart {
            is_power_cut: key == "power_cut",
            ..Restart::default()
        };
        if let Some(happens) = item.get_ref().as_bool() {
            return happens.then_some(plain);
        }
        let example = format!(r#"{key} = true, or {key} = {{ downtime = "2h" }}"#);
        let table = self.table(item, &example)?;
        self.allow_only(table, RESTART_KEYS);
        Some(Restart {
            downtime: self.parsed(table.get("downtime"), parse_duration),
            from_backup: self.flag(table.get("from_backup")).unwrap_or_default(),
            ..plain
        })
    }

    fn select(&mut self, pattern: &Item) -> Vec<Variable> {
        let Some(text) = self.parsed(Some(pattern), str::parse::<String>) else {
            return Vec::new();
        };
        self.symbols
            .select(&Pattern::new(&text))
            .unwrap_or_else(|error| {
                self.unknown_variable(pattern.span(), error);
                Vec::new()
            })
    }

    /// Reads text, or a bare TOML date as if it were text.
    pub(super) fn parsed<T, E: ToString>(
        &mut self,
        item: Option<&Item>,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Option<T> {
        let item = item?;
        let written = self.file.text.get(item.span()).unwrap_or_default();
        let text = item.get_ref().as_str().unwrap_or(written);
        let refuse = |why: E| {
            self.wrong(
                item.span(),
                why.to_string(),
                "docs/simulator.md lists every key with its values",
            )
        };
        parse(text).map_err(refuse).ok()
    }

    pub(super) fn flag(&mut self, item: Option<&Item>) -> Option<bool> {
        let flag = item?.get_ref().as_bool();
        if flag.is_none() {
            self.wrong(
                item?.span(),
                "expected true or false",
                "write it with no quotes",
            );
        }
        flag
    }

    pub(super) fn list<'t, 'i>(
        &mut self,
        item: Option<&'t Item<'i>>,
        example: &str,
    ) -> &'t [Item<'i>] {
        match item.map(|item| (item.get_ref(), item.span())) {
            Some((DeValue::Array(items), _)) => items,
            Some((_, span)) => {
                self.wrong(span, "expected a list", format!("write {example}"));
                &[]
            }
            None => &[],
        }
    }

    pub(super) fn table<'t, 'i>(
        &mut self,
        item: &'t Item<'i>,
        example: &str,
    ) -> Option<&'t DeTable<'i>> {
        let table = item.get_ref().as_table();
        if table.is_none() {
            self.wrong(item.span(), "expected a table", format!("write {example}"));
        }
        table
    }

    pub(super) fn allow_only(&mut self, table: &DeTable, known: &[&str]) {
        for key in table
            .keys()
            .filter(|key| !known.contains(&key.get_ref().as_ref()))
        {
            let name = key.get_ref();
            let help = match suggest(name, known.iter().copied()) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!("the keys here are {}", known.join(", ")),
            };
            self.report(
                codes::UNKNOWN_KEY,
                key.span(),
                format!("unknown key `{}`", name.escape_debug()),
                help,
            );
        }
    }

    pub(super) fn unknown_variable(&mut self, span: Range<usize>, error: crate::image::PathError) {
        let help = match error.suggestion {
            Some(near) => format!("did you mean `{near}`?"),
            None => "`furrow sim --json` lists every path".into(),
        };
        self.report(codes::UNKNOWN_VARIABLE, span, error.message, help);
    }

    pub(super) fn wrong(
        &mut self,
        span: Range<usize>,
        message: impl Into<String>,
        help: impl Into<String>,
    ) {
        self.report(codes::WRONG_VALUE, span, message, help);
    }

    fn report(
        &mut self,
        code: Code,
        span: Range<usize>,
        message: impl Into<String>,
        help: impl Into<String>,
    ) {
        self.problems.push(
            Diagnostic::new(code, message)
                .at(self.file, span)
                .help(help),
        );
    }
}
