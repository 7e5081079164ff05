//! Feeds a target with damaged copies of the project's own files.
//!
//! By default a target gets a few inputs, always the same. With `FURROW_FUZZ_SECONDS` it runs for
//! that long, and `FURROW_FUZZ_SEED` chooses other inputs. Under `bench/fuzz`, libFuzzer chooses.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::guide::{Asked, Guide};
use super::mutate::{as_text, change_bytes, change_text, pick};

const MOST_FINDINGS: usize = 50;
/// libFuzzer tries all its seeds first, so a short run takes only some.
const SEEDS_PER_SECOND: usize = 4;

/// A number from the environment.
pub fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().unwrap())
}

/// `target` panics at a finding, and otherwise says whether the input was accepted.
pub fn run(
    name: &str,
    seeds: &[impl AsRef<[u8]>],
    quick_inputs: usize,
    mut target: impl FnMut(&[u8]) -> bool,
) {
    let seeds: Vec<&[u8]> = seeds.iter().map(AsRef::as_ref).collect();
    let duration = setting("FURROW_FUZZ_SECONDS").map(Duration::from_secs);
    let mut random = fastrand::Rng::with_seed(setting("FURROW_FUZZ_SEED").unwrap_or(1));
    let mut trials = Trials::new(name, &mut target);
    let start = Instant::now();
    let goes_on = |trials: &Trials| {
        duration.map_or(trials.inputs < quick_inputs, |it| start.elapsed() < it)
            && trials.findings < MOST_FINDINGS
    };
    let mut sample = seeds.clone();
    random.shuffle(&mut sample);
    sample.truncate(duration.unwrap_or_default().as_secs() as usize * SEEDS_PER_SECOND);
    let Some(mut guide) = Guide::start(name, &sample, random.u32(1..)) else {
        while goes_on(&trials) {
            let seed = *pick(&mut random, &seeds);
            trials.try_input(&match as_text(seed) {
                Some(text) => change_text(&mut random, text, &seeds),
                None => change_bytes(&mut random, seed),
            });
        }
        return trials.end(start, "");
    };
    loop {
        match guide.asked() {
            Asked::Run(input) => {
                trials.try_input(&input);
                guide.answer(&[]);
            }
            Asked::Change(_) if !goes_on(&trials) => break,
            // libFuzzer's own changes know nothing of words, so they get the smaller share.
            Asked::Change(input) => match as_text(&input).filter(|_| random.u8(..4) > 0) {
                Some(text) => guide.answer(&change_text(&mut random, text, &seeds)),
                None => guide.answer(&[]),
            },
        }
    }
    trials.end(start, &format!(", {} kept for new coverage", guide.kept()));
}

struct Trials<'a> {
    name: &'a str,
    target: &'a mut dyn FnMut(&[u8]) -> bool,
    folder: tempfile::TempDir,
    inputs: usize,
    accepted: usize,
    findings: usize,
}

impl<'a> Trials<'a> {
    fn new(name: &'a str, target: &'a mut dyn FnMut(&[u8]) -> bool) -> Self {
        Self {
            name,
            target,
            folder: tempfile::TempDir::with_prefix("furrow-fuzz-").unwrap(),
            inputs: 0,
            accepted: 0,
            findings: 0,
        }
    }

    fn try_input(&mut self, input: &[u8]) {
        // Written first, so that it is left behind by a hang or an abort too.
        let latest = self.folder.path().join(self.name);
        std::fs::write(&latest, input).unwrap();
        self.inputs += 1;
        match catch_unwind(AssertUnwindSafe(|| (self.target)(input))) {
            Ok(is_accepted) => self.accepted += usize::from(is_accepted),
            Err(_) => {
                self.findings += 1;
                let kept = latest.with_extension(self.findings.to_string());
                std::fs::rename(&latest, kept).unwrap();
            }
        }
    }

    fn end(self, start: Instant, more: &str) {
        let Self {
            name,
            inputs,
            accepted,
            findings,
            ..
        } = self;
        let time = start.elapsed();
        println!("{name}: {inputs} inputs, {accepted} accepted{more}, in {time:.0?}");
        assert!(
            findings == 0,
            "{findings} findings are in {}",
            self.folder.keep().display()
        );
        assert!(
            accepted > 0,
            "no input was accepted, so the seeds are out of date"
        );
    }
}

/// The files with these extensions under folders of the project, in a fixed order.
pub fn seeds(folders: &[&str], extensions: &[&str]) -> Vec<String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut paths: Vec<_> = folders
        .iter()
        .flat_map(|folder| files(&root.join(folder)))
        .collect();
    paths.retain(|path| {
        extensions
            .iter()
            .any(|wanted| path.extension().unwrap_or_default() == *wanted)
    });
    paths.sort();
    paths
        .iter()
        .map(|path| std::fs::read_to_string(path).unwrap())
        .collect()
}

/// The lines of a file in `tests/fuzz`.
pub fn seed_lines(name: &str) -> Vec<String> {
    seed_file(name).lines().map(str::to_owned).collect()
}

pub fn seed_file(name: &str) -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fuzz");
    std::fs::read_to_string(folder.join(name)).unwrap()
}

/// For a binary protocol, whose seeds are its bytes in decimal. Whatever else is there stays as it is.
pub fn numbers_as_bytes(input: &[u8]) -> Vec<u8> {
    let bytes = |word: &[u8]| match String::from_utf8_lossy(word).parse::<i128>() {
        Ok(number) => vec![number as u8],
        Err(_) => word.to_vec(),
    };
    input
        .split(u8::is_ascii_whitespace)
        .flat_map(bytes)
        .collect()
}

fn files(path: &Path) -> Vec<PathBuf> {
    if !path.is_dir() {
        return vec![path.to_owned()];
    }
    let entries = path.read_dir().unwrap();
    entries
        .flat_map(|entry| files(&entry.unwrap().path()))
        .collect()
}
