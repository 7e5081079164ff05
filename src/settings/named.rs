//! The other files that settings name, which a version or a backup has to take along.
//!
//! Most are found by their keys, so a new table that uses the same keys needs nothing here.

use std::path::{Path, PathBuf};

use super::Settings;
use super::notify::Route;
use super::tree::{Kind, Node};

pub struct NamedFile {
    /// As the settings give it.
    pub given: PathBuf,
    /// As seen from the working folder.
    pub path: PathBuf,
    pub purpose: Purpose,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// A secret, or a certificate with its key. Gateways of the same site may each have their own.
    Credential,
    /// What says whom the site trusts: the certificates of authorities and users, and revocations.
    Trust,
    /// A folder of those. It may be empty, and must still be there.
    TrustedFolder,
    /// The site's own script, that a command runs.
    Program,
    /// A word of a command that happens to name a file in the site's folder, where it runs.
    Argument,
}

impl Settings {
    /// They need not exist. Each folder is followed by its files.
    pub fn named_files(&self) -> Vec<NamedFile> {
        let mut found = Vec::new();
        collect(&self.merged, None, &mut found);
        found.extend(self.files_of_commands());
        let named = |(given, purpose): (&str, _)| NamedFile {
            given: given.into(),
            path: self.resolve(Path::new(given)),
            purpose,
        };
        found
            .into_iter()
            .map(named)
            .flat_map(NamedFile::opened)
            .collect()
    }

    /// Commands are secrets, so they are not in the tree, and only what is a file may come out.
    fn files_of_commands(&self) -> Vec<(&str, Purpose)> {
        let mut found = Vec::new();
        for recipient in &self.notify {
            let Some(Route::Command(command)) = recipient.route() else {
                continue;
            };
            let mut words = command.words().into_iter();
            let program = words.next().filter(|program| program.contains('/'));
            found.extend(program.map(|program| (program, Purpose::Program)));
            let arguments = words.flat_map(str::split_whitespace);
            found.extend(arguments.map(|word| (word, Purpose::Argument)));
        }
        found.retain(|(word, _)| {
            let path = Path::new(word);
            path.is_relative() && self.resolve(path).is_file()
        });
        found
    }
}

impl NamedFile {
    /// A folder that cannot be read refuses the site, and says so there.
    fn opened(mut self) -> Vec<Self> {
        if self.purpose != Purpose::Trust || !self.path.is_dir() {
            return vec![self];
        }
        let entries = self.path.read_dir().into_iter().flatten().flatten();
        let names = entries.map(|entry| entry.file_name());
        let visible = names.filter(|name| !name.as_encoded_bytes().starts_with(b"."));
        let mut files = Vec::from_iter(visible.map(|name| Self {
            given: self.given.join(&name),
            path: self.path.join(&name),
            purpose: Purpose::Trust,
        }));
        self.purpose = Purpose::TrustedFolder;
        files.insert(0, self);
        files
    }
}

/// `purpose` is that of the node's key, if it names files.
fn collect<'a>(node: &'a Node, purpose: Option<Purpose>, found: &mut Vec<(&'a str, Purpose)>) {
    match (&node.kind, purpose) {
        (Kind::SecretFile(path), _) => found.push((path, Purpose::Credential)),
        (Kind::Text(path) | Kind::Untyped(path), Some(purpose)) => found.push((path, purpose)),
        _ => {}
    }
    for (key, value) in node.entries() {
        let purpose = match key.as_str() {
            "key" => Some(Purpose::Credential),
            "certificate" if node.get("key").is_some() => Some(Purpose::Credential),
            "certificate" | "ca" | "authorities" | "user_authorities" | "issuers"
            | "revocation_lists" => Some(Purpose::Trust),
            _ => None,
        };
        collect(value, purpose, found);
    }
    for item in node.items() {
        collect(item, purpose, found);
    }
}
