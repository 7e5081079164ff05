//! Removes the operations and variables that nothing needs.

use super::flow::{Function, Stmt, walk};

/// Gives, for each parameter, whether it is needed.
pub fn prune(function: &mut Function) -> Vec<bool> {
    let needed = needed_registers(function);
    sweep(&mut function.body, &needed);
    let parameters = function.parameters.iter();
    parameters.map(|reg| needed[reg.index as usize]).collect()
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
