//! From syntax trees to symbols and IR, with every question of meaning settled.

pub struct Checked {
    pub symbols: crate::image::Symbols,
    pub module: super::ir::Module,
    pub tasks: Vec<super::Task>,
    pub sites: Vec<super::Site>,
}
pub fn check(
    _: &[super::syntax::ast::Tree],
    _: &super::source::Sources,
    _: &super::Options,
    problems: &mut Vec<crate::diagnostic::Diagnostic>,
) -> Option<Checked> {
    problems.push(crate::diagnostic::Diagnostic::new(
        crate::diagnostic::Code("E0100"),
        "the checker is not built yet",
    ));
    None
}
