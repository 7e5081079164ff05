//! The file: a tar archive that starts with a manifest, and then the SHA-256 of all that.

use std::collections::BTreeMap;
use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, Read, Seek, Write};
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::error::{Error, Flaw, cannot};
use super::member::Member;

const MANIFEST: &str = "furrow-backup.json";
pub const FORMAT: u32 = 1;
const LARGEST_MANIFEST: u64 = 1 << 20;
/// In hex, with a line break.
const CHECKSUM_SIZE: u64 = 65;
/// Nothing that is restored is set-user-id, or open to others' writes.
const KEPT_MODE: u32 = 0o755;

#[derive(Debug, Serialize, Deserialize)]
pub struct Manifest {
    pub format: u32,
    /// The version that wrote it.
    pub furrow: String,
    pub host: String,
    pub taken_at: String,
    /// `plc.sources`.
    pub sources: Vec<PathBuf>,
    /// As the settings name them.
    pub outside: Vec<PathBuf>,
    /// Those that the settings name within the site's folder, which may be empty.
    #[serde(default)]
    pub folders: Vec<PathBuf>,
}

pub struct Writer {
    tar: tar::Builder<BufWriter<File>>,
}

impl Writer {
    /// Only its owner can read it, since it holds keys and secrets.
    pub fn create(path: &Path, manifest: &Manifest) -> io::Result<Self> {
        let mut options = File::options();
        options.read(true).write(true).create(true).truncate(true);
        let tar = tar::Builder::new(BufWriter::new(options.mode(0o600).open(path)?));
        let (mut writer, text) = (Self { tar }, serde_json::to_string_pretty(manifest)? + "\n");
        writer.add_text(MANIFEST.as_ref(), &text)?;
        Ok(writer)
    }

    pub fn add_text(&mut self, name: &Path, text: &str) -> io::Result<()> {
        let mut header = header(text.len() as u64, 0o644, jiff::Timestamp::now().as_second());
        self.tar.append_data(&mut header, name, text.as_bytes())
    }

    pub fn add(&mut self, member: &Member, file: File) -> io::Result<()> {
        let found = file.metadata()?;
        let mut header = header(found.len(), found.mode() & KEPT_MODE, found.mtime());
        self.tar
            .append_data(&mut header, member.name(), file.take(found.len()))
    }

    /// It is on the disk when this returns. Gives its size.
    pub fn finish(self) -> io::Result<u64> {
        let mut file = self.tar.into_inner()?.into_inner()?;
        let size = file.stream_position()?;
        let checksum = checksum(&file, size)?;
        file.write_all(checksum.as_bytes())?;
        file.sync_all()?;
        Ok(size + CHECKSUM_SIZE)
    }
}

fn header(size: u64, mode: u32, modified: i64) -> tar::Header {
    let mut header = tar::Header::new_gnu();
    header.set_entry_type(tar::EntryType::Regular);
    header.set_size(size);
    header.set_mode(mode);
    header.set_uid(0);
    header.set_gid(0);
    header.set_mtime(modified.try_into().unwrap_or(0));
    header
}

/// Of the file's first `size` bytes.
fn checksum(mut file: &File, size: u64) -> io::Result<String> {
    let mut digest = Sha256::new();
    file.rewind()?;
    io::copy(&mut file.take(size), &mut digest)?;
    Ok(format!("{:x}\n", digest.finalize()))
}

/// Whether it begins as a backup does. A tar archive begins with its first member's name.
pub fn is_backup(path: &Path) -> io::Result<bool> {
    if !fs::metadata(path)?.is_file() {
        return Ok(false);
    }
    let mut start = Vec::new();
    let mut file = File::open(path)?.take(MANIFEST.len() as u64 + 1);
    file.read_to_end(&mut start)?;
    Ok(start.strip_suffix(&[0]) == Some(MANIFEST.as_bytes()))
}

/// A backup that is whole, and whose members all have a place in a site.
pub struct Archive {
    file: File,
    pub manifest: Manifest,
    pub members: BTreeMap<Member, Extent>,
}

/// Where a member's contents lie in the file.
pub struct Extent {
    start: u64,
    pub size: u64,
    mode: u32,
}

impl Extent {
    pub fn emptied(&self) -> Self {
        Self { size: 0, ..*self }
    }
}

impl Archive {
    pub fn open(path: &Path) -> Result<Self, Error> {
        if !is_backup(path).map_err(cannot("read", path))? {
            return Err(Flaw::Foreign.of(path));
        }
        let file = File::open(path).map_err(cannot("read", path))?;
        match size_if_whole(&file).map_err(cannot("read", path))? {
            Some(size) => Self::list(file, size).map_err(|flaw| flaw.of(path)),
            None => Err(Flaw::Damaged.of(path)),
        }
    }

    fn list(file: File, size: u64) -> Result<Self, Flaw> {
        (&file).rewind()?;
        let mut tar = tar::Archive::new(&file);
        let mut entries = tar.entries_with_seek()?;
        let manifest = read_manifest(entries.next().ok_or(Flaw::Foreign)??)?;
        let mut members = BTreeMap::new();
        for entry in entries {
            let entry = entry?;
            let (name, header) = (entry.path()?, entry.header());
            let extent = Extent {
                start: entry.raw_file_position(),
                size: entry.size(),
                mode: header.mode()? & KEPT_MODE,
            };
            if extent.start.saturating_add(extent.size) > size {
                return Err(Flaw::Damaged);
            }
            let has_place = |member: &Member| match member {
                Member::Outside(index) => *index < manifest.outside.len(),
                _ => true,
            };
            match Member::named(&name).filter(has_place) {
                Some(member) if header.entry_type().is_file() && !members.contains_key(&member) => {
                    members.insert(member, extent);
                }
                _ => return Err(Flaw::Stray(name.into())),
            }
        }
        if !members.contains_key(&Member::Settings) {
            return Err(io::Error::other("it has no settings").into());
        }
        Ok(Self {
            file,
            manifest,
            members,
        })
    }

    pub fn contents(&self, extent: &Extent) -> io::Result<impl Read> {
        (&self.file).seek(io::SeekFrom::Start(extent.start))?;
        Ok((&self.file).take(extent.size))
    }

    /// Writes a member as a new file, in a folder that exists.
    pub fn unpack(&self, extent: &Extent, path: &Path) -> io::Result<()> {
        let mut options = File::options();
        let mut file = options
            .write(true)
            .create_new(true)
            .mode(0o600)
            .open(path)?;
        io::copy(&mut self.contents(extent)?, &mut file)?;
        file.set_permissions(Permissions::from_mode(extent.mode))?;
        file.sync_all()
    }
}

/// The size without the checksum.
fn size_if_whole(file: &File) -> io::Result<Option<u64>> {
    let Some(size) = file.metadata()?.len().checked_sub(CHECKSUM_SIZE) else {
        return Ok(None);
    };
    let mut stated = [0; CHECKSUM_SIZE as usize];
    file.read_exact_at(&mut stated, size)?;
    Ok((checksum(file, size)?.as_bytes() == stated).then_some(size))
}

fn read_manifest(entry: impl Read) -> Result<Manifest, Flaw> {
    #[derive(Deserialize)]
    struct AnyFormat {
        format: u32,
    }
    let text = io::read_to_string(entry.take(LARGEST_MANIFEST))?;
    match serde_json::from_str(&text).map_err(io::Error::from)? {
        AnyFormat { format } if format > FORMAT => Err(Flaw::Newer(format)),
        _ => Ok(serde_json::from_str(&text).map_err(io::Error::from)?),
    }
}
