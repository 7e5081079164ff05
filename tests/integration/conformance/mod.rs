//! Runs the self-describing programs in `tests/conformance` through the real binary.

mod case;
mod projects;
mod vendors;

use std::path::Path;

use crate::engine::Mode;
use case::Case;

fn run_folder(folder: &str, mode: Mode) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/conformance")
        .join(folder);
    let paths: Vec<_> = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    assert!(!paths.is_empty());
    let misses = paths.iter().flat_map(|path| {
        let misses = Case::read(path).misses(mode).into_iter();
        misses.map(move |miss| format!("{}: {miss}", path.display()))
    });
    let misses: Vec<_> = misses.collect();
    assert!(misses.is_empty(), "\n{}", misses.join("\n"));
}

macro_rules! folders {
    (run: $($run:ident)*; refused: $($refused:ident)*;) => {
        $(mod $run {
            #[test]
            fn natively() {
                super::run_folder(stringify!($run), super::Mode::Optimised);
            }

            #[test]
            fn on_pulley() {
                super::run_folder(stringify!($run), super::Mode::Pulley);
            }

            #[test]
            fn with_tiny_limits() {
                super::run_folder(stringify!($run), super::Mode::Tiny);
            }

            #[test]
            #[cfg(feature = "wasmi")]
            fn on_wasmi() {
                super::run_folder(stringify!($run), super::Mode::Wasmi);
            }
        })*
        $(#[test]
        fn $refused() {
            run_folder(stringify!($refused), Mode::Optimised);
        })*

        #[test]
        fn every_folder_is_run() {
            let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/conformance");
            for entry in root.read_dir().unwrap().map(Result::unwrap) {
                let name = entry.file_name();
                let is_run = [$(stringify!($run),)* $(stringify!($refused),)*].iter().any(|known| name == *known);
                assert!(is_run || entry.path().is_file(), "nothing runs {name:?}");
            }
        }
    };
}

folders! {
    run: calls codesys config control expressions faults matiec oop passing programs scl stdfb stdfun types;
    refused: errors diagnostics;
}
