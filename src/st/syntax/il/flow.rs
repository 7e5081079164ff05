//! Where jumps lead, and whether the current result must go with them.
//!
//! A result that a conditional jump takes along is a BOOL, and waits in a temporary. Any other has
//! no known type, so the jump first runs a copy of the instructions that use it.

use std::collections::HashMap;

use super::{Instruction, Operation};
use crate::diagnostic::codes::syntax::BAD_INSTRUCTION;
use crate::diagnostic::suggest;
use crate::st::syntax::build::key;
use crate::st::syntax::problems::Problems;

const MOST_COPIED: usize = 100_000;

/// Its lists have an entry for each instruction, and one for the end.
pub struct Flow {
    /// Whether the result that comes to an instruction is still to be used.
    pub is_live: Vec<bool>,
    pub is_landing: Vec<bool>,
    pub routes: HashMap<usize, Route>,
}

pub struct Route {
    pub copied: Vec<usize>,
    pub landing: usize,
}

impl Flow {
    pub fn of(list: &[Instruction], problems: &mut Problems) -> Option<Self> {
        let targets = targets(list, problems)?;
        let is_live = liveness(list, &targets);
        let mut is_boolean = Vec::from_iter(list.iter().map(|it| it.operation.is_conditional()));
        for (instruction, target) in list.iter().zip(&targets) {
            if let Some(target) = target.filter(|_| instruction.operation.is_conditional()) {
                is_boolean[target] = true;
            }
        }
        let mut is_landing = vec![false; list.len() + 1];
        let (mut routes, mut all_copied) = (HashMap::new(), 0);
        for (jump, &target) in targets.iter().enumerate() {
            let Some(mut landing) = target else { continue };
            let mut copied = Vec::new();
            while is_live[landing] && !is_boolean[landing] {
                all_copied += 1;
                if all_copied > MOST_COPIED {
                    let message = "the current result goes on from this jump without end";
                    let help = "store it before the jump, and load it after the label";
                    problems.add(BAD_INSTRUCTION, list[jump].span, message, help);
                    return None;
                }
                copied.extend(targets[landing].is_none().then_some(landing));
                landing = targets[landing].unwrap_or(landing + 1);
            }
            is_landing[landing] = true;
            routes.insert(jump, Route { copied, landing });
        }
        Some(Self {
            is_live,
            is_landing,
            routes,
        })
    }
}

/// For each jump, where its label stands.
fn targets(list: &[Instruction], problems: &mut Problems) -> Option<Vec<Option<usize>>> {
    let (mut labels, mut names, mut is_sound) = (HashMap::new(), Vec::new(), true);
    for (index, instruction) in list.iter().enumerate() {
        if let Operation::Label(name) = &instruction.operation {
            names.push(&*name.text);
            if labels.insert(key(&name.text), index).is_some() {
                let message = format!("there is already a label `{}`", name.text);
                problems.add(BAD_INSTRUCTION, name.span, message, "rename one of them");
                is_sound = false;
            }
        }
    }
    let mut targets = vec![None; list.len()];
    for (target, instruction) in targets.iter_mut().zip(list) {
        let Operation::Jump(label, _) = &instruction.operation else {
            continue;
        };
        *target = labels.get(&key(&label.text)).copied();
        if target.is_none() && !problems.is_full() {
            let help = match suggest(&label.text, names.iter().copied()) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None => format!("write `{}:` where it should go on", label.text),
            };
            let message = format!("there is no label `{}` in this body", label.text);
            problems.add(BAD_INSTRUCTION, label.span, message, &help);
        }
        is_sound &= target.is_some();
    }
    is_sound.then_some(targets)
}

fn liveness(list: &[Instruction], targets: &[Option<usize>]) -> Vec<bool> {
    let mut passed_on_by = vec![Vec::new(); list.len() + 1];
    let mut due = Vec::new();
    for (index, instruction) in list.iter().enumerate() {
        match &instruction.operation {
            operation if operation.reads_result() => due.push(index),
            Operation::Load(_) | Operation::Return(_) => {}
            _ => passed_on_by[targets[index].unwrap_or(index + 1)].push(index),
        }
    }
    let mut is_live = vec![false; list.len() + 1];
    while let Some(index) = due.pop() {
        is_live[index] = true;
        due.append(&mut passed_on_by[index]);
    }
    is_live
}
