//! The test's end of the socket to libFuzzer, which `guide.c` runs in the process under test.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::mutate::LONGEST;

/// The variable that names the socket.
pub const SOCKET: &str = "FURROW_FUZZ_SOCKET";

pub enum Asked {
    Run(Vec<u8>),
    Change(Vec<u8>),
}

pub struct Guide {
    stream: UnixStream,
    /// The inputs that reached new code, in this run and in earlier ones.
    corpus: PathBuf,
    _seeds: TempDir,
}

impl Guide {
    /// `None` unless `bench/fuzz` runs the test.
    pub fn start(name: &str, seeds: &[&[u8]], random_seed: u32) -> Option<Self> {
        let stream = UnixStream::connect(std::env::var_os(SOCKET)?).unwrap();
        let corpus = Path::new(&std::env::var_os("FURROW_FUZZ_CORPUS").unwrap()).join(name);
        std::fs::create_dir_all(&corpus).unwrap();
        let folder = TempDir::new().unwrap();
        for (number, seed) in seeds.iter().enumerate() {
            std::fs::write(folder.path().join(number.to_string()), seed).unwrap();
        }
        let mut arguments = format!("furrow\n-seed={random_seed}\n-max_len={LONGEST}");
        // Signals stay the daemon's own, and the test sees a hang or a crash for itself.
        for off in [
            "verbosity",
            "print_funcs",
            "timeout",
            "handle_int",
            "handle_term",
            "handle_xfsz",
        ] {
            arguments += &format!("\n-{off}=0");
        }
        arguments += &format!("\n-artifact_prefix={}-", corpus.display());
        arguments += &format!("\n{}\n{}", corpus.display(), folder.path().display());
        let mut guide = Self {
            stream,
            corpus,
            _seeds: folder,
        };
        guide.answer(arguments.as_bytes());
        Some(guide)
    }

    pub fn asked(&mut self) -> Asked {
        let mut head = [0; 5];
        let read = self.stream.read_exact(&mut head);
        read.expect("the process under test has ended");
        let [letter, size @ ..] = head;
        let mut input = vec![0; u32::from_ne_bytes(size) as usize];
        self.stream.read_exact(&mut input).unwrap();
        match letter {
            b'R' => Asked::Run(input),
            _ => Asked::Change(input),
        }
    }

    pub fn answer(&mut self, bytes: &[u8]) {
        let message = [&(bytes.len() as u32).to_ne_bytes(), bytes].concat();
        self.stream.write_all(&message).unwrap();
    }

    pub fn kept(&self) -> usize {
        self.corpus.read_dir().unwrap().count()
    }
}
