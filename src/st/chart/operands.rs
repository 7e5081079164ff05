//! Reads the text in an element by itself, with the real parser, before it joins any other.
//! So it is one expression, or whole statements, and cannot close or open the code round it.

use crate::diagnostic::{File, has_errors};
use crate::st::source::{Extract, Sources};
use crate::st::syntax::ast::{Body, Expr, ExprKind, Item, Literal, Stmt, StmtKind};
use crate::st::syntax::{self, is_reserved};

const OPENING: &str = "PROGRAM p;\n";

pub fn expression(text: &str) -> Option<Expr> {
    const TARGET: &str = "x := ";
    let [statement] = <[Stmt; 1]>::try_from(statements(&format!("{TARGET}{text}\n;"))?).ok()?;
    let StmtKind::Assign(assignment) = statement.kind else {
        return None;
    };
    let value = assignment.value;
    let start = OPENING.len() + TARGET.len();
    let is_text = matches!(
        value.kind,
        ExprKind::Literal(Literal::String(_)) | ExprKind::Quoted { .. }
    );
    let is_alone = value.span.range() == (start..start + text.len())
        && !matches!(value.kind, ExprKind::Assign(_))
        && (is_text || !text.contains('{'));
    is_alone.then_some(value)
}

pub fn are_statements(text: &str) -> bool {
    statements(&format!(";{text}\n;")).is_some()
}

fn statements(text: &str) -> Option<Vec<Stmt>> {
    let mut sources = Sources::default();
    let id = sources.add(File::new("", format!("{OPENING}{text}\nEND_PROGRAM")));
    let extract = Extract::plain(id, &sources.file(id).text);
    let (tree, problems) = syntax::parse_extract(&sources, &extract);
    let [Item::Pou(unit)] = <[Item; 1]>::try_from(tree.items).ok()? else {
        return None;
    };
    let declares =
        unit.sections.len() + unit.methods.len() + unit.properties.len() + unit.actions.len();
    match unit.body {
        Body::Statements(all) if declares == 0 && !has_errors(&problems) => Some(all),
        _ => None,
    }
}

pub fn is_variable(expression: &Expr) -> bool {
    use ExprKind::*;
    match &expression.kind {
        Name(_) | Local(_) | Global(_) | Quoted { .. } | Location(_) | This | Super => true,
        Member(base, _) | Part(base, ..) | Index(base, _) | Deref(base) => is_variable(base),
        _ => false,
    }
}

/// Whether it could fall apart beside an operator.
pub fn needs_brackets(expression: &Expr) -> bool {
    matches!(expression.kind, ExprKind::Chain(..))
}

pub fn is_name(text: &str) -> bool {
    is_word(text) && !is_reserved(text)
}

pub fn is_word(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && text.chars().all(|c| c.is_alphanumeric() || c == '_')
}
