//! A backup. An input is its manifest, an empty line, and a line for each member with its tar type,
//! stated size and name. The checksums are made right, so that damage gets past them.

use std::io::Read;

use sha2::{Digest, Sha256};

use super::archive::Archive;
use super::member::downward;
use crate::fuzz::campaign::{run, seed_file};

const BLOCK: usize = 512;

fn member(kind: u8, size: u64, name: &[u8], contents: &[u8]) -> Vec<u8> {
    let mut header = tar::Header::new_gnu();
    // Past the tar crate's own check of names.
    (header.as_old_mut().name.iter_mut().zip(name)).for_each(|(to, from)| *to = *from);
    header.set_entry_type(tar::EntryType::new(kind));
    header.set_size(size);
    header.set_mode(0o644);
    header.set_cksum();
    let mut bytes = [header.as_bytes(), contents].concat();
    bytes.resize(bytes.len().next_multiple_of(BLOCK), 0);
    bytes
}

fn backup(input: &str) -> Vec<u8> {
    let (manifest, members) = input.split_once("\n\n").unwrap_or((input, ""));
    let mut bytes = member(
        b'0',
        manifest.len() as u64,
        b"furrow-backup.json",
        manifest.as_bytes(),
    );
    for line in members.lines() {
        let mut words = line.splitn(3, ' ');
        let [kind, size, name] = [(); 3].map(|()| words.next().unwrap_or_default());
        let kind = kind.bytes().next().unwrap_or_default();
        bytes.extend(member(
            kind,
            size.parse().unwrap_or(1),
            name.as_bytes(),
            b"../x",
        ));
    }
    bytes.extend([0; 2 * BLOCK]);
    bytes.extend(format!("{:x}\n", Sha256::digest(&bytes)).into_bytes());
    bytes
}

/// Each member of a backup that is accepted is whole, and has a name that stays within the site.
#[test]
fn backups() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("site.backup");
    run("backups", &[seed_file("backup.txt")], 200, |input| {
        std::fs::write(&path, backup(&String::from_utf8_lossy(input))).unwrap();
        let Ok(archive) = Archive::open(&path) else {
            return false;
        };
        for (member, extent) in &archive.members {
            assert_eq!(downward(&member.name()), Some(member.name()));
            let mut contents = Vec::new();
            archive
                .contents(extent)
                .unwrap()
                .read_to_end(&mut contents)
                .unwrap();
            assert_eq!(contents.len() as u64, extent.size);
        }
        true
    });
}
