//! Fuzzes each parser that furrow has. Those that need a running daemon have their turn in the
//! integration tests. A target in `stored/` is a module of the part whose private reader it calls.

pub mod campaign;
mod guide;
mod mutate;
mod programs;
mod recording;

use std::sync::Arc;

use campaign::{run, seed_file, seed_lines, seeds};

use crate::deploy::{Ledger, Moment};
use crate::diagnostic::codes::settings::COMPILER_FAILED;
use crate::diagnostic::{self, Diagnostic, File, has_errors};
use crate::image::{Pattern, Symbols, literal};
use crate::modbus::link::frame;
use crate::modbus_server::{bus::Bus, request::Request};
use crate::settings::Settings;
use crate::settings::devices::profile::{BUILT_IN, Profile, import, structure};
use crate::st::emit::Tuning;
use crate::st::emit::abi::Runtime;
use crate::st::format::{NotFormatted, format, saved_like};
use crate::st::testing::Library;
use crate::st::{self, Dialect, Options};
use crate::{retain, sim, text};

/// Whatever is refused must be refused in words, in every form that is shown.
fn show(problems: &[Diagnostic]) {
    assert!(!diagnostic::render(problems, false).contains('\x1B'));
    assert!(diagnostic::to_json(problems).is_object());
    for problem in problems {
        assert_ne!(problem.code, COMPILER_FAILED);
        assert!(!problem.one_line().contains('\n'));
    }
}

/// Decodes a file and reads it. Gives what was read, or shows why it was refused.
fn read<T>(
    input: &[u8],
    reader: impl FnOnce(Arc<File>) -> Result<T, Vec<Diagnostic>>,
) -> Option<T> {
    read_named("input", input, reader)
}

fn read_named<T>(
    name: &str,
    input: &[u8],
    reader: impl FnOnce(Arc<File>) -> Result<T, Vec<Diagnostic>>,
) -> Option<T> {
    let file = text::decode(name, input).map_err(|problem| vec![problem]);
    let refused = |problems: &Vec<_>| {
        assert!(has_errors(problems), "it was refused with no error");
        show(problems);
    };
    file.and_then(reader).inspect_err(refused).ok()
}

fn compile(file: Arc<File>, dialect: Dialect) -> Result<st::Program, Vec<Diagnostic>> {
    let options = Options {
        dialect,
        trace_writes: true,
        ..Options::default()
    };
    let mut problems = Vec::new();
    let tuning = Tuning {
        verify: true,
        ..Tuning::usual(Runtime::default())
    };
    let programs = st::testing::compile(file, &options, Library::Present, &[tuning], &mut problems);
    let Some(program) = programs.and_then(|mut programs| programs.pop()) else {
        return Err(problems);
    };
    assert!(!has_errors(&problems));
    show(&problems);
    Ok(program)
}

/// Whatever passes the checker must pass the verifier, and be valid WebAssembly.
fn fuzz_compiler(name: &str, seeds: &[String], file_name: fn(&[u8]) -> &str) {
    #[cfg(target_pointer_width = "32")]
    use wasmi::{Engine, Module};
    #[cfg(target_pointer_width = "64")]
    use wasmtime::{Engine, Module};
    let runtime = Engine::default();
    run(name, seeds, 60, |input| {
        let dialect = [Dialect::Standard, Dialect::Matiec, Dialect::Siemens][input.len() % 3];
        let program = read_named(file_name(input), input, |file| compile(file, dialect));
        let validate = |program: st::Program| Module::validate(&runtime, &program.code.wasm);
        program.map(validate).transpose().unwrap().is_some()
    });
}

/// Of a program with a variable of every kind.
fn symbols() -> Arc<Symbols> {
    let file = File::new("every-kind.st", seed_file("every-kind.st"));
    compile(file, Dialect::Standard).unwrap().symbols
}

fn programs() -> Vec<String> {
    let folders = ["tests/conformance", "tests/integration", "tests/fuzz"];
    seeds(&folders, &["st"])
}

#[test]
fn structured_text() {
    fuzz_compiler("st", &programs(), |_| "input");
}

#[test]
fn charts_and_instruction_lists() {
    let mut seeds = programs();
    seeds.retain(|text| text.contains("INITIAL_STEP") || text.contains(" LD "));
    fuzz_compiler("sequences", &seeds, |_| "input");
}

#[test]
fn drawings_in_xml() {
    fuzz_compiler(
        "drawings",
        &seeds(&["tests/fuzz/drawn"], &["xml"]),
        |_| "input",
    );
}

#[test]
fn openplc_4_projects() {
    let seeds = seeds(&["tests/fuzz/drawn"], &["ld", "fbd", "json"]);
    fuzz_compiler("openplc", &seeds, |input| match input.starts_with(b"{") {
        true => "project.json",
        false => "main.ld",
    });
}

/// What parses is laid out, in a way that the formatter can prove and that a second run keeps.
#[test]
fn formatter() {
    run("formatter", &programs(), 150, |input| {
        let formatted = read(input, |file| match format(&file) {
            Ok(text) => saved_like(input, &file, &text)
                .map(|_| Some(text))
                .map_err(|it| vec![it]),
            Err(NotFormatted::Import) => Ok(None),
            Err(NotFormatted::Problems(problems)) => Err(problems),
        });
        let Some(text) = formatted.flatten() else {
            return false;
        };
        assert_eq!(format(&File::new("input", text.clone())).unwrap(), text);
        true
    });
}

#[test]
fn containers() {
    let extensions = ["xml", "forge", "EXP", "TcPOU", "TcDUT", "TcGVL", "TcIO"];
    fuzz_compiler(
        "containers",
        &seeds(&["tests/integration/syntax/saved"], &extensions),
        |_| "input",
    );
}

/// A value that is accepted reads back from its own literal.
#[test]
fn literals_and_paths() {
    let symbols = symbols();
    run("literals", &seed_lines("assignments.txt"), 3000, |input| {
        let line = literal::decode_narrow(input);
        let (path, value) = line.split_once(" = ").unwrap_or((&line, ""));
        for found in symbols.select(&Pattern::new(path)).unwrap_or_default() {
            assert_eq!(symbols.resolve_any(&found.path).unwrap().path, found.path);
        }
        let Ok(variable) = symbols.resolve(path) else {
            return false;
        };
        let Ok(bytes) = symbols.parse(variable.ty, value) else {
            return false;
        };
        let written =
            |bytes: &[u8]| symbols.literal(variable.ty, &symbols.read(variable.ty, bytes).unwrap());
        let again = symbols.parse(variable.ty, &written(&bytes));
        // Bytes that are not UTF-8 are shown as Windows-1252, which may not fit once it is UTF-8.
        if let Ok(again) = again.inspect_err(|_| assert!(!written(&bytes).is_ascii())) {
            assert_eq!(written(&again), written(&bytes));
        }
        true
    });
}

#[test]
fn scenarios() {
    let settings = File::new("settings", "plc.sources = ['.']".into());
    let settings = Settings::parse(settings, "".as_ref()).unwrap();
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fuzz/every-kind.st");
    let site = crate::daemon::Site::build_from(settings, &[source.into()]).unwrap();
    run("scenarios", &[seed_file("scenario.toml")], 500, |input| {
        let scenario = read(input, |file| sim::Scenario::read(&file, &site.catalog));
        scenario.map(|scenario| scenario.end()).is_some()
    });
}

/// An import that is accepted can be exported, and that export imported.
#[test]
fn imports() {
    run("imports", &[seed_file("export.json")], 500, |input| {
        let Some(state) = read(input, |file| retain::parse_export(&file)) else {
            return false;
        };
        let mut export = Vec::new();
        retain::write_json(&state, &mut export).unwrap();
        retain::parse_export(&text::decode("export", &export).unwrap()).unwrap();
        true
    });
}

#[test]
fn settings() {
    run(
        "settings",
        &seeds(&["config/furrow.toml"], &["toml"]),
        200,
        |input| read(input, |file| Settings::parse(file, "furrow.toml".as_ref())).is_some(),
    );
}

/// Whatever a unit hears, what it takes for a request is decoded or refused, and has a reply that fits.
#[test]
fn modbus_requests() {
    run("modbus", &seed_lines("modbus.txt"), 5000, |input| {
        let message = campaign::numbers_as_bytes(input);
        let mut bus = Bus::new(1, false);
        bus.hear(&message);
        bus.hear(&frame::rtu(&[&[1], &message[..]].concat()));
        let heard: Vec<_> = [false, true]
            .map(|is_silent| bus.next_request(is_silent))
            .into();
        let heard = heard.iter().flatten().map(|body| &body[1..]);
        let is_answered = |message: &[u8]| {
            let (function, data) = message.split_first()?;
            let request = Request::decode(*function, data).ok()?;
            let read = match &request {
                Request::Write(block, values) => {
                    assert_eq!(values.len(), usize::from(block.count));
                    0
                }
                Request::Read(read) | Request::WriteThenRead { read, .. } => read.count.into(),
                Request::MaskWrite { .. } | Request::Echo => 0,
            };
            assert!(request.reply(data, &vec![1; read]).len() <= data.len().max(251));
            Some(())
        };
        heard.chain([&message[..]]).filter_map(is_answered).count() > 0
    });
}

/// A register list that is accepted gives a profile that is TOML.
#[test]
fn register_lists() {
    run(
        "register-lists",
        &[seed_file("registers.csv")],
        500,
        |input| {
            let imported = read(input, |file| {
                import::import(&file, &Default::default()).map_err(|stop| vec![stop.problem])
            });
            let parsed = imported.map(|imported| imported.profile.parse::<toml::Table>().unwrap());
            parsed.is_some()
        },
    );
}

/// A profile that is accepted gives a type that parses.
#[test]
fn profiles() {
    let folder = tempfile::tempdir().unwrap();
    let built_in: Vec<_> = BUILT_IN.iter().map(|profile| profile.text()).collect();
    run("profiles", &built_in, 100, |input| {
        std::fs::write(folder.path().join("gauge.toml"), input).unwrap();
        let profile = Profile::find("gauge.toml", folder.path()).map_err(|problem| vec![problem]);
        let tried = profile.and_then(|profile| profile.try_out());
        let Ok((device, warnings)) = tried.inspect_err(|problems| show(problems)) else {
            return false;
        };
        show(&warnings);
        let declared = File::new("gauge.st", structure("gauge.toml".as_ref(), &device));
        format(&declared).unwrap();
        true
    });
}

/// A ledger that is accepted can go through all that a start and a deploy do, and be read again.
#[test]
fn deploy_ledgers() {
    let ledger = "tests/integration/released/0.2.0/deployed/state/versions/ledger.json";
    let sealed: serde_json::Value = serde_json::from_str(&seeds(&[ledger], &["json"])[0]).unwrap();
    run(
        "ledgers",
        &[format!("{:#}", sealed["body"])],
        500,
        |input| {
            let Ok(mut ledger) = serde_json::from_slice::<Ledger>(input) else {
                return false;
            };
            ledger.note_start();
            if let Some(mut next) = ledger.versions.last().cloned() {
                next.number = ledger.next_number();
                ledger.deploy(next, ledger.trial, Vec::new());
                assert!(ledger.is_at_latest());
            }
            if ledger.go_back(Some("a fault"), Moment::Then).is_some() {
                assert!(ledger.version(ledger.current).is_some());
            }
            let written = serde_json::to_vec(&ledger).unwrap();
            assert_eq!(serde_json::from_slice::<Ledger>(&written).unwrap(), ledger);
            true
        },
    );
}
