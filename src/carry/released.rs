//! A BOOL that a chart's action holds on, and that the next program has no action for. Carried
//! over as it is, it would stay on for ever.

use std::cell::OnceCell;
use std::collections::HashSet;

use super::summary::Remark;
use super::{Column, Entry, Outcome, Path, each};
use crate::image::path_text::last_name;
use crate::image::{CHART_ACTION, Elementary, Kind, Symbols, Variable};

pub(super) struct Released<'a> {
    symbols: &'a Symbols,
    /// The addresses of the BOOLs that the new program's charts drive.
    driven: OnceCell<HashSet<u32>>,
}

impl<'a> Released<'a> {
    pub fn in_program(symbols: &'a Symbols) -> Self {
        let driven = OnceCell::new();
        Self { symbols, driven }
    }

    /// For each such action of the old program, the address of its Q and that of its BOOL now.
    pub fn addresses(&self, old: &Symbols) -> Vec<(usize, usize)> {
        let mut pairs = Vec::new();
        for column in Column::all(old).iter().filter(|it| is_action(&it.path)) {
            for at in each(&column.held) {
                let variable = self.released_by(&column.path.at(at));
                pairs.extend(variable.map(|it| (column.address(at), it.address as usize)));
            }
        }
        pairs
    }

    /// Switches off those that `entries` have left on in `memory`.
    pub fn switch_off(&self, entries: &[Entry], memory: &mut [u8]) -> Vec<Remark> {
        let mut remarks = Vec::new();
        for entry in (entries.iter()).filter(|it| !it.dormant && is_action(&it.path)) {
            for at in each(&entry.held).filter(|&at| entry.value(at) == [1]) {
                if let Some(variable) = self.released_by(&entry.path.at(at))
                    && let Some(path) = Path::parse(&variable.path)
                    && std::mem::take(&mut memory[variable.address as usize]) != 0
                {
                    remarks.push(Remark {
                        path,
                        outcome: Outcome::Reset,
                        detail: "a step held it on, and no step names it any more".into(),
                    });
                }
            }
        }
        remarks
    }

    fn released_by(&self, action: &Path) -> Option<Variable> {
        let driven = self.driven.get_or_init(|| {
            let columns = Column::all(self.symbols);
            let actions = columns.iter().filter(|column| is_action(&column.path));
            let each_one = actions.flat_map(|it| each(&it.held).map(|at| it.path.at(at)));
            let variables = each_one.filter_map(|action| self.variable_of(&action));
            variables.map(|variable| variable.address).collect()
        });
        (self.variable_of(action)).filter(|variable| !driven.contains(&variable.address))
    }

    /// It is a member of the chart's own instance, or else a global.
    fn variable_of(&self, action: &Path) -> Option<Variable> {
        let action = action.to_string();
        let (instance, name) = split(&action)?;
        let is_bool = |it: &Variable| *self.symbols.kind(it) == Kind::Elementary(Elementary::Bool);
        let paths = [
            format!("{instance}{name}"),
            format!("{instance}\"{name}\""),
            name.to_owned(),
        ];
        let found = paths.iter().find_map(|path| self.symbols.find(path));
        found.filter(is_bool)
    }
}

fn is_action(path: &Path) -> bool {
    split(&path.template).is_some()
}

/// `Main.` and `valve`, given `Main.__sfc_valve.Q`.
fn split(path: &str) -> Option<(&str, &str)> {
    let state = path.strip_suffix(".Q")?;
    let name = last_name(state);
    let (_, variable) = (name.trim_matches('"').strip_prefix('_')?).split_once(CHART_ACTION)?;
    Some((state.strip_suffix(name)?, variable))
}
