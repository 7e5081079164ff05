//! The alarm log, with each line's checksum made right so that damage gets past it.

use super::file::{self, Record};
use crate::fuzz::campaign::{run, seed_file};

/// The alarms that stand in a log can be written anew, and read back.
#[test]
fn logs() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("alarms.log");
    run("alarm-logs", &[seed_file("alarms.txt")], 60, |input| {
        let signed = input.split_inclusive(|&byte| byte == b'\n').map(|line| {
            let sum = crc32fast::hash(line.strip_suffix(b"\n").unwrap_or(line));
            [format!("{sum:08x} ").as_bytes(), line].concat()
        });
        std::fs::write(&path, signed.flatten().collect::<Vec<_>>()).unwrap();
        let stored = file::read(&path);
        let standings = stored.standings.into_iter();
        let records: Vec<_> = standings
            .map(|(alarm, memo)| Record::Standing(alarm, memo))
            .collect();
        file::replace(&path, &records).unwrap();
        assert_eq!(file::read(&path).standings.len(), records.len());
        stored.lines.is_some()
    });
}
