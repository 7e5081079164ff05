//! Settles which program each output belongs to, for `on_fault = "stop_program"`.

use std::fmt;

use serde::Serialize;

use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::configuration::{SHARED_OUTPUT, UNTRACED_WRITE};
use crate::image::{Catalog, FIRST_ADDRESS, FieldMap, ProgramInstance, Programs};
use crate::report::name_list;
use crate::settings::{OnFault, Settings};
use crate::st::{Obstacle, Untraced};

pub fn settle(
    settings: &Settings,
    (all, untraced): (Vec<ProgramInstance>, &[Untraced]),
    field: &FieldMap,
    problems: &mut Vec<Diagnostic>,
) -> Programs {
    let stop_alone = *settings.plc.on_fault == OnFault::StopProgram;
    let programs = Programs::new(all, stop_alone, field);
    if stop_alone {
        problems.extend(untraced.iter().map(|it| refuse_untraced(settings, it)));
        refuse_shared_outputs(settings, &programs, field, problems);
    }
    programs
}

fn refuse_untraced(settings: &Settings, untraced: &Untraced) -> Diagnostic {
    let (why, mend) = match untraced.reason {
        Obstacle::Pointer => (
            "it writes through a pointer, a reference or an interface",
            "pass the variable or the instance as a VAR_IN_OUT",
        ),
        Obstacle::TooManyCalls => (
            "its calls are too many or too deep to follow",
            "make them simpler",
        ),
    };
    let place = (untraced.site.as_ref()).map(|site| format!(", at {}:{}", site.file, site.line));
    let message = format!(
        "furrow cannot tell which outputs belong to `{}`: {why}{}",
        untraced.program,
        place.unwrap_or_default()
    );
    let problem = settings.problem(UNTRACED_WRITE, &settings.plc.on_fault, message);
    problem.help(format!("{mend}, or use on_fault = \"stop_all\""))
}

/// One problem for each set of programs that share any.
fn refuse_shared_outputs(
    settings: &Settings,
    programs: &Programs,
    field: &FieldMap,
    problems: &mut Vec<Diagnostic>,
) {
    let mut shared = std::collections::BTreeMap::<_, Vec<_>>::new();
    for output in &field.outputs {
        let writers = programs.writers_of(&output.addresses);
        let writers: Vec<_> = writers.map(|it| format!("`{}`", it.name)).collect();
        if writers.len() > 1 {
            shared.entry(writers).or_default().push(&output.name);
        }
    }
    for (writers, outputs) in shared {
        let message = format!(
            "an output must belong to one program, but {} can write {}",
            writers.join(" and "),
            name_list(outputs).unwrap_or_default()
        );
        let help = "leave it to one of them, or use on_fault = \"stop_all\"; an index that is neither a constant nor a loop's counter counts as every element";
        let problem = settings.problem(SHARED_OUTPUT, &settings.plc.on_fault, message);
        problems.push(problem.help(help));
    }
}

/// What `check` shows.
#[derive(Serialize)]
pub struct Ownership {
    programs: Vec<Owner>,
    /// No program writes them, so they go safe only when all have stopped.
    unowned_outputs: Vec<String>,
}

#[derive(Serialize)]
struct Owner {
    name: String,
    outputs: Vec<String>,
    /// The other programs whose results it reads.
    reads_from: Vec<String>,
}

impl Ownership {
    /// `None` unless programs stop alone.
    pub fn of(catalog: &Catalog) -> Option<Self> {
        let (programs, outputs) = (&catalog.programs, &catalog.field.outputs);
        let owner = |program: &ProgramInstance| {
            let is_read = |other: &&ProgramInstance| {
                let mut written = other.writes.ranges().iter();
                // Below that address are only the requests that each program makes of the scan.
                other.entries != program.entries
                    && written.any(|it| it.end > FIRST_ADDRESS && program.reads.overlaps(it))
            };
            let own = (outputs.iter()).filter(|it| program.writes.overlaps(&it.addresses));
            let sources = programs.all.iter().filter(is_read);
            Owner {
                name: program.name.to_string(),
                outputs: own.map(|output| output.name.clone()).collect(),
                reads_from: sources.map(|other| other.name.to_string()).collect(),
            }
        };
        let unowned =
            (outputs.iter()).filter(|it| programs.writers_of(&it.addresses).next().is_none());
        programs.stop_alone.then(|| Self {
            programs: programs.all.iter().map(owner).collect(),
            unowned_outputs: unowned.map(|output| output.name.clone()).collect(),
        })
    }
}

impl fmt::Display for Ownership {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Owner {
            name,
            outputs,
            reads_from,
        } in &self.programs
        {
            match outputs.is_empty() {
                true => writeln!(out, "A fault in {name} makes no output safe.")?,
                false => writeln!(out, "A fault in {name} makes these outputs safe:")?,
            }
            outputs.iter().try_for_each(|it| writeln!(out, "  {it}"))?;
            if let Some(others) = name_list(reads_from) {
                writeln!(
                    out,
                    "  {name} reads results of {others}, and after a fault there runs on with the last ones."
                )?;
            }
        }
        if !self.unowned_outputs.is_empty() {
            writeln!(
                out,
                "No program writes these outputs, so they go safe only when all have stopped:"
            )?;
        }
        (self.unowned_outputs.iter()).try_for_each(|it| writeln!(out, "  {it}"))
    }
}
