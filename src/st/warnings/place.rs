//! The variable, or the part of one, that an expression names.

use super::code::Code;
use crate::st::syntax::ast::*;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Step {
    /// A variable or a member, by where it is declared.
    Named(Span),
    /// `%QX0.1`, by whatever name it is reached.
    Located(String),
    Element(i128),
    /// A subscript that is a variable, and a mark of the stretch of code in which that holds still.
    Indexed(Span, u32),
    Part(u8, u32),
}

pub type Place = Vec<Step>;

/// `None` for what is reached through a pointer, a call or a sum. `stretch` marks its subscripts.
pub fn of(code: &Code, expr: &Expr, stretch: u32) -> Option<Place> {
    let named = |name: &Name| {
        let declared = code.variable(name)?.declared;
        let at = code.declarations.get(&declared).map(|it| &it.variable.at);
        Some(match at {
            Some(Some(At::Location(at))) if !at.address.is_empty() => located(at),
            _ => Step::Named(declared),
        })
    };
    match &expr.kind {
        ExprKind::Name(name)
        | ExprKind::Local(name)
        | ExprKind::Global(name)
        | ExprKind::Quoted { name, .. } => Some(vec![named(name)?]),
        ExprKind::Location(at) => Some(vec![located(at)]),
        ExprKind::Member(whole, name) => {
            let is_only_qualified = match &whole.kind {
                ExprKind::Deref(pointer) => matches!(pointer.kind, ExprKind::This),
                ExprKind::This => true,
                ExprKind::Name(list) | ExprKind::Quoted { name: list, .. } => {
                    code.variables.named(list.span).is_none_or(|it| {
                        it.section == SectionKind::Global
                            && !code.declarations.contains_key(&it.declared)
                    })
                }
                _ => false,
            };
            let mut place = match is_only_qualified {
                true => Vec::new(),
                false => of(code, whole, stretch)?,
            };
            // In `flags.READY`, a constant picks the bit.
            code.variable(name).filter(|it| !it.constant)?;
            place.push(named(name)?);
            Some(place)
        }
        ExprKind::Index(array, subscripts) => {
            let mut place = of(code, array, stretch)?;
            for subscript in subscripts {
                place.push(match &subscript.kind {
                    ExprKind::Literal(Literal::Integer(index)) => Step::Element(*index),
                    ExprKind::Name(name) | ExprKind::Local(name) => {
                        let index = code.variable(name)?;
                        Step::Indexed(index.declared, if index.constant { 0 } else { stretch })
                    }
                    _ => return None,
                });
            }
            Some(place)
        }
        ExprKind::Part(whole, width, number) => {
            let mut place = of(code, whole, stretch)?;
            place.push(Step::Part(*width as u8, *number));
            Some(place)
        }
        _ => None,
    }
}

pub fn located(at: &Location) -> Step {
    let area = match at.area {
        Area::Input => 'I',
        Area::Output => 'Q',
        Area::Memory => 'M',
    };
    let width = ['X', 'B', 'W', 'D', 'L'][at.width.unwrap_or(Width::Bit) as usize];
    let numbers: Vec<_> = at.address.iter().map(u32::to_string).collect();
    Step::Located(format!("%{area}{width}{}", numbers.join(".")))
}

/// Where each variable on the way to what `expr` names is declared, innermost first.
pub fn declared_on_the_way(code: &Code, mut expr: &Expr) -> Vec<Span> {
    let mut declared = Vec::new();
    loop {
        if !matches!(expr.kind, ExprKind::Index(..)) {
            let variable = super::walk::last_name(expr).and_then(|name| code.variable(name));
            declared.extend(variable.map(|it| it.declared));
        }
        match &expr.kind {
            ExprKind::Member(whole, _) | ExprKind::Index(whole, _) | ExprKind::Part(whole, ..) => {
                expr = whole;
            }
            _ => return declared,
        }
    }
}
