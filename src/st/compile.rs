//! The compiler's stages, in order.

use std::path::PathBuf;
use std::sync::Arc;

use super::{Options, Program};
use crate::diagnostic::{Code, Diagnostic, File};

/// Compiles files and folders. There is no program exactly when `problems` gains an error.
pub fn compile(
    _paths: &[PathBuf],
    options: &Options,
    problems: &mut Vec<Diagnostic>,
) -> Option<Program> {
    compile_texts(Vec::new(), options, problems)
}

/// As `compile`, for plain ST that is in memory.
pub fn compile_texts(
    _files: Vec<Arc<File>>,
    _options: &Options,
    problems: &mut Vec<Diagnostic>,
) -> Option<Program> {
    problems.push(Diagnostic::new(
        Code("E0100"),
        "the compiler is not built yet",
    ));
    None
}
