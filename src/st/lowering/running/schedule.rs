//! Tasks, and the program instances that each runs.

use std::collections::HashSet;
use std::ops::Range;
use std::time::Duration;

use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::configuration::{BAD_PROGRAM, BAD_TASK, PROGRAM_NEVER_RUNS};
use crate::image::ProgramInstance;
use crate::st::ir::{FunctionId, Place};
use crate::st::layout::Probe;
use crate::st::lowering::Lowerer;
use crate::st::lowering::code::{Body, Form, Mode, RoutineKind, Seat};
use crate::st::names::{Symbol, UnitId, VarId, key};
use crate::st::report::{Sink, listing, suggest};
use crate::st::syntax::ast::{self, Name};
use crate::st::types::Ty;
use crate::st::{Task, fold};

/// The task for programs that name none.
fn default_task() -> Task {
    Task {
        name: "default".into(),
        interval: None,
        trigger: None,
        priority: u32::MAX,
        entries: Vec::new(),
    }
}

impl<'a> Lowerer<'_, 'a> {
    /// `chosen` names the programs to run where there is no CONFIGURATION.
    pub fn schedule(
        &mut self,
        chosen: Option<&[String]>,
    ) -> (Vec<Task>, Vec<FunctionId>, Vec<ProgramInstance>) {
        let (mut tasks, mut entries, mut default) = (Vec::new(), Vec::new(), default_task());
        let (called, mut instances) = (self.routines.called_units(), Vec::new());
        if self.names.is_configured() {
            for resource in self.names.resources() {
                let first = tasks.len();
                for task in &resource.tasks {
                    let task = self.task(task, &tasks[first..]);
                    tasks.push(task);
                }
                for instance in &resource.programs {
                    let task = match &instance.task {
                        Some(name) => self.find_task(name, &mut tasks[first..]),
                        None => Some(&mut default),
                    };
                    let found = self.names[UnitId::ROOT]
                        .members
                        .get(&key(&instance.name.text));
                    let id = match found {
                        Some(&Symbol::Variable(id)) => Some(id),
                        _ => None,
                    };
                    let first_entry = entries.len();
                    if let (Some(task), Some(id)) = (task, id) {
                        task.entries.push(entries.len());
                        entries.extend(self.entry(id, &instance.arguments));
                    }
                    for given in &instance.block_tasks {
                        if let Some(task) = self.find_task(&given.task, &mut tasks[first..]) {
                            task.entries.push(entries.len());
                            entries.extend(self.block_entry(&given.block));
                        }
                    }
                    let own = first_entry..entries.len();
                    instances.extend(id.and_then(|id| self.scheduled(id, own)));
                }
            }
            self.warn_of_idle_programs(&called);
        } else {
            for program in self.chosen_programs(chosen, &called) {
                let first_entry = entries.len();
                default.entries.push(first_entry);
                let instance = self.names.sole_instance(program, None);
                entries.extend(instance.and_then(|id| self.entry(id, &[])));
                let own = first_entry..entries.len();
                instances.extend(instance.and_then(|id| self.scheduled(id, own)));
            }
        }
        tasks.push(default);
        tasks.retain(|task| !task.entries.is_empty());
        (tasks, entries, instances)
    }

    fn scheduled(&mut self, id: VarId, entries: Range<usize>) -> Option<ProgramInstance> {
        let (address, ty) = (self.layout.position(id)?, self.typer().type_of(id));
        Some(ProgramInstance {
            name: self.names[id].name.to_string().into(),
            entries,
            addresses: address..address.saturating_add(self.placer().size_of(ty)),
            ..ProgramInstance::default()
        })
    }

    fn warn_of_idle_programs(&mut self, called: &HashSet<UnitId>) {
        for program in self.names.user_programs() {
            let unit = &self.names[program];
            if let (Some(span), true) = (
                unit.span,
                !self.placer().has_instance(program) && !called.contains(&program),
            ) {
                let name = &unit.name;
                let message = format!("the program `{name}` never runs");
                let help =
                    format!("add `PROGRAM instance WITH task : {name};` to the CONFIGURATION");
                self.report.add(PROGRAM_NEVER_RUNS, span, message, help);
            }
        }
    }

    fn chosen_programs(&self, names: Option<&[String]>, called: &HashSet<UnitId>) -> Vec<UnitId> {
        let mut programs = self.names.user_programs();
        let Some(names) = names else {
            programs.retain(|program| !called.contains(program));
            return programs;
        };
        let mut chosen = Vec::new();
        for name in names {
            let wanted = key(name.rsplit('.').next().unwrap_or(name).trim_matches('"'));
            let (message, help) = match programs
                .iter()
                .find(|&&p| key(&self.names[p].name) == wanted)
            {
                Some(program) if chosen.contains(program) => (
                    format!("`plc.programs` names `{name}` twice"),
                    "name each program once".to_owned(),
                ),
                Some(&program) => {
                    chosen.push(program);
                    continue;
                }
                None if self.names.excused.contains(&wanted) => continue,
                None => {
                    let names = listing(programs.iter().map(|&p| &self.names[p].name));
                    let message =
                        format!("`plc.programs` names `{name}`, but there is no such PROGRAM");
                    (message, format!("the sources have these programs: {names}"))
                }
            };
            self.report
                .add_unplaced(Diagnostic::new(BAD_PROGRAM, message).help(help));
        }
        chosen
    }

    fn find_task<'t>(&mut self, name: &Name, tasks: &'t mut [Task]) -> Option<&'t mut Task> {
        if let Some(found) = tasks.iter().position(|task| name.is(&task.name)) {
            return tasks.get_mut(found);
        }
        let nearest = self.report.nearest(&name.text, || {
            tasks.iter().map(|t| t.name.as_str().into()).collect()
        });
        let message = format!("this resource has no task called `{}`", name.text);
        let help = format!(
            "declare `TASK {}(INTERVAL := T#10ms, PRIORITY := 1);`",
            name.text
        );
        self.report
            .refuse(BAD_TASK, name.span, message, suggest(nearest, help))
    }

    fn task(&mut self, task: &'a ast::Task, earlier: &[Task]) -> Task {
        let name = &task.name;
        if earlier.iter().any(|earlier| name.is(&earlier.name)) {
            let message = format!("there is already a task called `{}`", name.text);
            self.report
                .add(BAD_TASK, name.span, message, "rename one of them");
        }
        let interval = task
            .interval
            .as_ref()
            .and_then(|given| self.task_interval(given));
        let priority = task.priority.as_ref().and_then(|given| {
            let priority = self.constant_integer(given, UnitId::ROOT, None)?;
            u32::try_from(priority).ok().or_else(|| {
                let message = format!("a task cannot have the priority {priority}");
                self.report.refuse(
                    BAD_TASK,
                    given.span,
                    message,
                    "use 0 for the most urgent, and count up",
                )
            })
        });
        Task {
            name: name.text.to_string(),
            interval,
            trigger: task
                .single
                .as_ref()
                .and_then(|given| self.task_trigger(given)),
            priority: priority.unwrap_or(0),
            entries: Vec::new(),
        }
    }

    fn task_interval(&mut self, given: &'a ast::Expr) -> Option<Duration> {
        let probe = self.probe(UnitId::ROOT, |lowerer| {
            match lowerer
                .value_for(given, Ty::TIME, Sink::Named("INTERVAL"))?
                .form
            {
                Form::Scalar(expr) if fold::is_constant(&expr) => fold::as_integer(&expr),
                _ => lowerer.give_up(),
            }
        });
        match probe {
            Probe::Constant(nanoseconds @ 1..) => Some(Duration::from_nanos(nanoseconds as u64)),
            Probe::Constant(0) | Probe::Failed => None,
            Probe::Constant(_) => {
                let help = "give a positive time, such as T#10ms";
                self.report.refuse(
                    BAD_TASK,
                    given.span,
                    "a task's interval cannot be negative",
                    help,
                )
            }
            Probe::Variable => self.report.refuse_variable_value(given.span),
        }
    }

    fn task_trigger(&mut self, given: &'a ast::Expr) -> Option<u32> {
        let body = Body::new(UnitId::ROOT, Mode::Code);
        let spot = self.within(body, |lowerer| lowerer.variable(given)).0?;
        match spot.seat {
            Seat::Memory(Place::Static(address)) if self.types.same(spot.ty, Ty::BOOL) => {
                Some(address)
            }
            _ => {
                let message = format!("`{}` cannot trigger a task", self.report.spell(given.span));
                self.report.refuse(
                    BAD_TASK,
                    given.span,
                    message,
                    "SINGLE takes a global BOOL variable",
                )
            }
        }
    }

    fn entry(&mut self, instance: VarId, arguments: &'a [ast::Argument]) -> Option<FunctionId> {
        self.names.program_of(instance)?;
        let (name, span) = (self.names[instance].name.clone(), self.names[instance].span);
        let id = self.routines.id(RoutineKind::Entry(instance));
        let (code, body) = self.within(Body::new(UnitId::ROOT, Mode::Code), |lowerer| {
            lowerer.body.site = lowerer.site(span);
            let spot = lowerer.variable_spot(instance, span)?;
            lowerer.call_instance(spot, arguments, span)
        });
        self.routines
            .define(id, &name, body, code.unwrap_or_default());
        Some(id)
    }
}
