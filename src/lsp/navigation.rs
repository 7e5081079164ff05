//! Definition and references.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::protocol::{Answer, Error};
use super::requests::Question;
use crate::diagnostic::File;
use crate::durable;
use crate::st::analysis::Span;

pub fn definition(question: &Question) -> Answer {
    match question.name()? {
        Some((_, id)) => location(question, question.whole.index[id].span),
        None => Ok(Value::Null),
    }
}

pub fn references(question: &Question) -> Answer {
    let Some((_, id)) = question.name()? else {
        return Ok(Value::Null);
    };
    let index = &question.whole.index;
    let mut places = question.whole.places_of(id);
    if question.params["context"]["includeDeclaration"] == false {
        let declared = index.namesakes(id);
        places.retain(|&span| declared.iter().all(|&id| index[id].span != span));
    }
    let mut found = Vec::new();
    for in_file in places.chunk_by(|a, b| a.file == b.file) {
        let uri = uri(question, in_file[0])?;
        let place = |&span| json!({"uri": uri, "range": question.range(span)});
        found.extend(in_file.iter().map(place));
    }
    Ok(found.into())
}

fn location(question: &Question, span: Span) -> Answer {
    Ok(json!({"uri": uri(question, span)?, "range": question.range(span)}))
}

fn uri(question: &Question, span: Span) -> Result<Option<String>, Error> {
    let sources = &question.whole.sources;
    let file = sources.file(span.file);
    if !sources.is_library(span.file) {
        return Ok(question.documents.uri(&file.name));
    }
    let copy = copy_out(file).map_err(Error::NoLibraryCopy)?;
    Ok(question.documents.uri(&copy.to_string_lossy()))
}

/// Where the library's files are copied to, since not every editor can show what is no file.
pub fn library_folder() -> Option<PathBuf> {
    let given = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from);
    let cache = given.filter(|path| path.is_absolute());
    let cache = cache.or_else(|| Some(std::env::home_dir()?.join(".cache")))?;
    Some(cache.join("furrow/library"))
}

fn copy_out(file: &File) -> io::Result<PathBuf> {
    // Files that are made from one template share a name, and so do those of two releases.
    let mut hash = DefaultHasher::new();
    file.text.hash(&mut hash);
    let cache = library_folder().ok_or_else(|| io::Error::other("this user has no home folder"))?;
    let folder = cache.join(format!("{:016x}", hash.finish()));
    std::fs::create_dir_all(&folder)?;
    let path = folder.join(Path::new(&*file.name).file_name().unwrap_or_default());
    durable::update(&path, file.text.as_bytes())?;
    std::fs::set_permissions(&path, std::fs::Permissions::from_mode(0o444))?;
    Ok(path)
}
