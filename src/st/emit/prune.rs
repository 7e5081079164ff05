//! Removes the operations and variables that nothing needs.

use super::flow::{Function, Stmt, walk};
use super::temporaries::{self, Frame};

/// Each store that goes may leave a load unused, and so another store unread.
const MOST_ROUNDS: usize = 3;

/// Gives, for each parameter, whether it is needed.
pub fn prune(function: &mut Function, frame: Option<&Frame>) -> Vec<bool> {
    let mut needed = drop_unneeded(function);
    for _ in 0..MOST_ROUNDS {
        if !frame.is_some_and(|frame| temporaries::drop_unread(&mut function.body, frame)) {
            break;
        }
        needed = drop_unneeded(function);
    }
    let parameters = function.parameters.iter();
    parameters.map(|reg| needed[reg.index as usize]).collect()
}

fn drop_unneeded(function: &mut Function) -> Vec<bool> {
    let needed = needed_registers(function);
    sweep(&mut function.body, &needed);
    needed
}

fn needed_registers(function: &Function) -> Vec<bool> {
    let mut sources = vec![Vec::new(); function.registers as usize];
    let mut pending: Vec<_> = function.results.iter().filter_map(|v| v.reg()).collect();
    walk(&function.body, &mut |stmt| match stmt {
        Stmt::Let(reg, _) | Stmt::Set(reg, _) => {
            stmt.reads(|source| sources[reg.index as usize].push(source));
        }
        _ => stmt.reads(|source| pending.push(source)),
    });
    let mut needed = vec![false; sources.len()];
    while let Some(reg) = pending.pop() {
        needed[reg.index as usize] = true;
        pending.append(&mut sources[reg.index as usize]);
    }
    needed
}

fn sweep(code: &mut Vec<Stmt>, needed: &[bool]) {
    code.retain_mut(|stmt| {
        for body in stmt.bodies_mut() {
            sweep(body, needed);
        }
        match stmt {
            Stmt::Let(reg, _) | Stmt::Set(reg, _) => needed[reg.index as usize],
            Stmt::If(_, [then, otherwise]) => !(then.is_empty() && otherwise.is_empty()),
            _ => true,
        }
    });
}
