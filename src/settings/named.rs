//! The other files that settings name, which a version or a backup has to take along.
//!
//! They are found by their keys, so a new table that uses the same keys needs nothing here.

use std::path::{Path, PathBuf};

use super::Settings;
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
    /// The certificate of an authority or of a user, which says whom the site trusts.
    Trust,
}

impl Settings {
    /// They need not exist.
    pub fn named_files(&self) -> Vec<NamedFile> {
        let mut found = Vec::new();
        collect(&self.merged, &mut found);
        let named = |(given, purpose): (&str, _)| NamedFile {
            given: given.into(),
            path: self.resolve(Path::new(given)),
            purpose,
        };
        found.into_iter().map(named).collect()
    }
}

fn collect<'a>(node: &'a Node, found: &mut Vec<(&'a str, Purpose)>) {
    for (key, value) in node.entries() {
        let purpose = match key.as_str() {
            "key" => Some(Purpose::Credential),
            "certificate" if node.get("key").is_some() => Some(Purpose::Credential),
            "certificate" | "ca" => Some(Purpose::Trust),
            _ => None,
        };
        match (&value.kind, purpose) {
            (Kind::SecretFile(path), _) => found.push((path, Purpose::Credential)),
            (Kind::Text(path) | Kind::Untyped(path), Some(purpose)) => found.push((path, purpose)),
            _ => collect(value, found),
        }
    }
    node.items().iter().for_each(|item| collect(item, found));
}
