//! Program instances, and the tasks that run them.

use std::collections::HashSet;
use std::ops::Range;
use std::time::Duration;

use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::configuration::{BAD_PROGRAM, BAD_TASK, PROGRAM_NEVER_RUNS};
use crate::image::ProgramInstance;
use crate::st::Task;
use crate::st::check::code::{Body, Form, Mode, Probe, RoutineKind, Seat, Sink};
use crate::st::check::model::{Home, Lazy, Symbol, UnitId, UnitKind, Var, VarId, key};
use crate::st::check::report::{listing, suggest};
use crate::st::check::types::Ty;
use crate::st::check::{Checker, fold};
use crate::st::ir::{FunctionId, Place};
use crate::st::source::Span;
use crate::st::syntax::ast::{self, Name, SectionKind};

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

impl<'a> Checker<'a> {
    fn user_programs(&self) -> Vec<UnitId> {
        let units = self.model.user_units().into_iter();
        units
            .filter(|&unit| self.model[unit].kind == UnitKind::Program)
            .collect()
    }

    pub(super) fn resources(&self) -> Vec<&'a ast::Resource> {
        let configurations = self.model.configurations.iter().copied();
        configurations.flat_map(|c| &c.resources).collect()
    }

    /// A CONFIGURATION that only holds globals leaves the programs to run as if there were none.
    pub fn is_configured(&self) -> bool {
        self.resources()
            .iter()
            .any(|resource| !resource.programs.is_empty())
    }

    /// The program of which a variable is an instance.
    pub fn program_of(&self, id: VarId) -> Option<UnitId> {
        let Lazy::Done(ty) = self.model[id].ty else {
            return None;
        };
        self.types
            .record(ty)
            .filter(|&unit| self.model[unit].kind == UnitKind::Program)
    }

    pub fn declare_program_instances(&mut self) {
        let has_programs =
            |c: &&ast::Configuration| c.resources.iter().any(|r| !r.programs.is_empty());
        let running: Vec<_> = self
            .model
            .configurations
            .iter()
            .copied()
            .filter(has_programs)
            .collect();
        if let [first, second, ..] = running[..] {
            let message = format!(
                "`{}` is a second CONFIGURATION with programs; `{}` is at {}",
                second.name.text,
                first.name.text,
                self.whereabouts(first.name.span)
            );
            let help =
                "one furrow is one PLC: leave one out of the sources, or merge their resources";
            self.report(BAD_PROGRAM, second.name.span, message, help);
        }
        for instance in self
            .resources()
            .into_iter()
            .flat_map(|resource| &resource.programs)
        {
            let program = match self.resolve_item(UnitId::ROOT, &instance.ty) {
                Some(Symbol::Unit(unit)) if self.model[unit].kind == UnitKind::Program => unit,
                Some(_) => {
                    let message = format!("`{}` is not a PROGRAM", instance.ty);
                    let help = "declare an instance of it in a PROGRAM, and run that";
                    self.report(BAD_PROGRAM, instance.ty.span(), message, help);
                    continue;
                }
                None => continue,
            };
            let id = self.add_instance(
                program,
                &instance.name.text,
                instance.name.span,
                UnitId::ROOT,
            );
            self.model[id].retention = instance.retention;
            self.declare_member(UnitId::ROOT, &instance.name, Symbol::Variable(id));
        }
        if !self.is_configured() && self.options.programs.is_none() {
            for program in self.user_programs() {
                self.sole_instance(program, None);
            }
        }
    }

    fn add_instance(&mut self, program: UnitId, name: &str, span: Span, scope: UnitId) -> VarId {
        let mut variable = Var::new(name, span, scope, SectionKind::Global, Home::Static);
        variable.ty = Lazy::Done(self.type_of_unit(program));
        variable.driven = true;
        let id = self.model.add_variable(variable);
        self.model[program].instances.push(id);
        id
    }

    /// The instance that a program's own name stands for, which is made if there is none.
    pub fn sole_instance(&mut self, program: UnitId, used_at: Option<Span>) -> Option<VarId> {
        let unit = &self.model[program];
        match *unit.instances.as_slice() {
            [only] => Some(only),
            [] => {
                let (name, span, scope) = (unit.name.clone(), unit.span?, unit.parent?);
                Some(self.add_instance(program, &name, span, scope))
            }
            _ => {
                let names = listing(unit.instances.iter().map(|&id| &self.model[id].name));
                let message = format!("the program `{}` has more than one instance", unit.name);
                self.refuse(
                    BAD_PROGRAM,
                    used_at?,
                    message,
                    format!("name one of them: {names}"),
                )
            }
        }
    }

    pub fn schedule(&mut self) -> (Vec<Task>, Vec<FunctionId>, Vec<ProgramInstance>) {
        let (mut tasks, mut entries, mut default) = (Vec::new(), Vec::new(), default_task());
        let (called, mut instances) = (self.routines.called_units(), Vec::new());
        if self.is_configured() {
            for resource in self.resources() {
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
                    let found = self.model[UnitId::ROOT]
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
            for program in self.chosen_programs(&called) {
                let first_entry = entries.len();
                default.entries.push(first_entry);
                let instance = self.sole_instance(program, None);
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
        let (address, ty) = (self.model[id].position?, self.type_of(id));
        Some(ProgramInstance {
            name: self.model[id].name.to_string().into(),
            entries,
            addresses: address..address.saturating_add(self.size_of(ty)),
            ..ProgramInstance::default()
        })
    }

    fn warn_of_idle_programs(&mut self, called: &HashSet<UnitId>) {
        for program in self.user_programs() {
            let unit = &self.model[program];
            if let (Some(span), true) = (
                unit.span,
                unit.instances.is_empty() && !called.contains(&program),
            ) {
                let name = &unit.name;
                let message = format!("the program `{name}` never runs");
                let help =
                    format!("add `PROGRAM instance WITH task : {name};` to the CONFIGURATION");
                self.report(PROGRAM_NEVER_RUNS, span, message, help);
            }
        }
    }

    fn chosen_programs(&mut self, called: &HashSet<UnitId>) -> Vec<UnitId> {
        let mut programs = self.user_programs();
        let Some(names) = &self.options.programs else {
            programs.retain(|program| !called.contains(program));
            return programs;
        };
        let mut chosen = Vec::new();
        for name in names {
            let wanted = key(name.rsplit('.').next().unwrap_or(name).trim_matches('"'));
            let (message, help) = match programs
                .iter()
                .find(|&&p| key(&self.model[p].name) == wanted)
            {
                Some(program) if chosen.contains(program) => (
                    format!("`plc.programs` names `{name}` twice"),
                    "name each program once".to_owned(),
                ),
                Some(&program) => {
                    chosen.push(program);
                    continue;
                }
                None if self.model.excused.contains(&wanted) => continue,
                None => {
                    let names = listing(programs.iter().map(|&p| &self.model[p].name));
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
        let nearest = self.nearest(&name.text, |_| {
            tasks.iter().map(|t| t.name.as_str().into()).collect()
        });
        let message = format!("this resource has no task called `{}`", name.text);
        let help = format!(
            "declare `TASK {}(INTERVAL := T#10ms, PRIORITY := 1);`",
            name.text
        );
        self.refuse(BAD_TASK, name.span, message, suggest(nearest, help))
    }

    fn task(&mut self, task: &'a ast::Task, earlier: &[Task]) -> Task {
        let name = &task.name;
        if earlier.iter().any(|earlier| name.is(&earlier.name)) {
            let message = format!("there is already a task called `{}`", name.text);
            self.report(BAD_TASK, name.span, message, "rename one of them");
        }
        let interval = task
            .interval
            .as_ref()
            .and_then(|given| self.task_interval(given));
        let priority = task.priority.as_ref().and_then(|given| {
            let priority = self.constant_integer(given, UnitId::ROOT, None)?;
            u32::try_from(priority).ok().or_else(|| {
                let message = format!("a task cannot have the priority {priority}");
                self.refuse(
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
        let probe = self.probe(UnitId::ROOT, |checker| {
            match checker
                .value_for(given, Ty::TIME, Sink::Named("INTERVAL"))?
                .form
            {
                Form::Scalar(expr) if fold::is_constant(&expr) => fold::as_integer(&expr),
                _ => checker.give_up(),
            }
        });
        match probe {
            Probe::Constant(nanoseconds @ 1..) => Some(Duration::from_nanos(nanoseconds as u64)),
            Probe::Constant(0) | Probe::Failed => None,
            Probe::Constant(_) => {
                let help = "give a positive time, such as T#10ms";
                self.refuse(
                    BAD_TASK,
                    given.span,
                    "a task's interval cannot be negative",
                    help,
                )
            }
            Probe::Variable => self.refuse_variable_value(given.span),
        }
    }

    fn task_trigger(&mut self, given: &'a ast::Expr) -> Option<u32> {
        let body = Body::new(UnitId::ROOT, Mode::Code);
        let spot = self.within(body, |checker| checker.variable(given)).0?;
        match spot.seat {
            Seat::Memory(Place::Static(address)) if self.types.same(spot.ty, Ty::BOOL) => {
                Some(address)
            }
            _ => {
                let message = format!("`{}` cannot trigger a task", self.spell(given.span));
                self.refuse(
                    BAD_TASK,
                    given.span,
                    message,
                    "SINGLE takes a global BOOL variable",
                )
            }
        }
    }

    fn entry(&mut self, instance: VarId, arguments: &'a [ast::Argument]) -> Option<FunctionId> {
        self.program_of(instance)?;
        let (name, span) = (self.model[instance].name.clone(), self.model[instance].span);
        let id = self.routines.id(RoutineKind::Entry(instance));
        let (code, body) = self.within(Body::new(UnitId::ROOT, Mode::Code), |checker| {
            checker.body.site = checker.site(span);
            let spot = checker.variable_spot(instance, span)?;
            checker.call_instance(spot, arguments, span)
        });
        self.routines
            .define(id, &name, body, code.unwrap_or_default());
        Some(id)
    }
}
