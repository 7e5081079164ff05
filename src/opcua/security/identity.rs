//! furrow's own key and certificate: made once, checked at every start, and never overwritten.

use std::fs::{self, DirBuilder, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};

use opcua::crypto::CertificateStore;
use rsa::RsaPrivateKey;
use rsa::pkcs1::DecodeRsaPrivateKey;
use rsa::pkcs8::{DecodePrivateKey, EncodePrivateKey, LineEnding};
use tempfile::TempDir;
use tracing::{info, warn};
use x509_cert::Certificate;
use x509_cert::der::Decode;

use super::certificate;
use super::error::PkiError;
use super::supplied::Pair;
use crate::durable;
use crate::tls::self_signed::{self, KEY_BITS, machine_name, names_of_machine};

type Result<T> = std::result::Result<T, PkiError>;

/// The library reads one certificate in DER form. This is that, if the user's file holds a chain or PEM.
const EXTRACT: &str = "own/extracted.der";
/// Copies of the pair that the settings name, which may be replaced while the library runs.
const SUPPLIED: (&str, &str) = ("own/supplied.der", "private/supplied.pem");

pub struct Identity {
    /// Where the library finds the pair, which it reads again for each connection.
    pub folder: PathBuf,
    pub application_uri: String,
    _temporary: Option<TempDir>,
}

impl Identity {
    /// `host` is the name or address that the settings give clients, if they give one.
    /// A disk that cannot be written must not stop the site, so this makes do as it can.
    pub fn establish(folder: &Path, host: Option<&str>, supplied: Option<&Pair>) -> Option<Self> {
        let lasting = prepare(folder, host, supplied).map(|uri| Self {
            folder: folder.into(),
            application_uri: uri,
            _temporary: None,
        });
        let problem = match lasting {
            Ok(identity) => return Some(identity),
            Err(problem) => format!(
                "cannot keep an OPC UA certificate in {}: {problem}",
                folder.display()
            ),
        };
        match Self::temporary(host, supplied) {
            Ok(identity) => {
                warn!(
                    "{problem}; using one in {} until furrow is restarted",
                    identity.folder.display()
                );
                Some(identity)
            }
            Err(error) => {
                warn!(
                    "{problem}; nor in a temporary folder: {error}; no client can sign or encrypt until that is mended"
                );
                None
            }
        }
    }

    fn temporary(host: Option<&str>, supplied: Option<&Pair>) -> Result<Self> {
        let folder = tempfile::Builder::new().prefix("furrow-pki-").tempdir();
        let folder = folder.map_err(PkiError::cannot("make a folder in", &std::env::temp_dir()))?;
        let application_uri = prepare(folder.path(), host, supplied)?;
        Ok(Self {
            folder: folder.path().into(),
            application_uri,
            _temporary: Some(folder),
        })
    }
}

/// The paths of the certificate and the key in a folder that `Identity` has prepared, from that folder.
pub fn pair_for_library(folder: &Path) -> (PathBuf, PathBuf) {
    if folder.join(SUPPLIED.0).exists() {
        return (SUPPLIED.0.into(), SUPPLIED.1.into());
    }
    let store = CertificateStore::new(Path::new(""));
    let certificate = if folder.join(EXTRACT).exists() {
        EXTRACT.into()
    } else {
        store.own_certificate_path()
    };
    (certificate, store.own_private_key_path())
}

/// Leaves a matching pair in `folder` for the library, and gives its application URI.
fn prepare(folder: &Path, host: Option<&str>, supplied: Option<&Pair>) -> Result<String> {
    let store = CertificateStore::new(folder);
    for folder in [store.trusted_certs_dir(), store.rejected_certs_dir()] {
        fs::create_dir_all(&folder).map_err(PkiError::cannot("make", &folder))?;
    }
    let (certificate_copy, key_copy) = (folder.join(SUPPLIED.0), folder.join(SUPPLIED.1));
    if let Some(pair) = supplied {
        let key = pair.key.to_pkcs8_pem(LineEnding::LF)?;
        update(&key_copy, key.as_bytes(), 0o700, 0o600)?;
        update(&certificate_copy, &pair.der, 0o755, 0o644)?;
        return Ok(pair.application_uri.clone());
    }
    for copy in [certificate_copy, key_copy] {
        durable::remove(&copy).map_err(PkiError::cannot("remove", &copy))?;
    }
    let uri = keep_or_make_pair(&store, host)?;
    let path = store.own_certificate_path();
    let file = read_if_there(&path)?.unwrap_or_default();
    let first = certificate::first_in_file(&file).and_then(|first| first.to_der().ok());
    let (first, extract) = (
        first.ok_or(PkiError::NotACertificate(path))?,
        folder.join(EXTRACT),
    );
    if first == file {
        durable::remove(&extract).map_err(PkiError::cannot("remove", &extract))?;
    } else {
        update(&extract, &first, 0o755, 0o644)?;
    }
    Ok(uri)
}

fn keep_or_make_pair(store: &CertificateStore, host: Option<&str>) -> Result<String> {
    let key = key_at(&store.own_private_key_path())?;
    let path = store.own_certificate_path();
    let mut uri = default_application_uri();

    if let Some(bytes) = read_if_there(&path)? {
        let found = certificate::first_in_file(&bytes)
            .and_then(|first| Certificate::from_der(&first.to_der().ok()?).ok())
            .filter(|found| self_signed::fits_key(found, &key));
        let why = match found.and_then(|found| Some((self_signed::application_uri(&found)?, found)))
        {
            None => "is damaged, has no application URI or does not fit the key".to_owned(),
            Some((its_uri, found)) => {
                let Some(missing) = host.filter(|host| !self_signed::names_host(&found, host))
                else {
                    return Ok(its_uri);
                };
                // One from a certificate authority is not ours to replace.
                let can_replace = self_signed::is_made_by_furrow(&found) && can_write_beside(&path);
                if !can_replace {
                    warn!(
                        "{} does not name {missing}, so clients may refuse it",
                        path.display()
                    );
                    return Ok(its_uri);
                }
                uri = its_uri;
                format!("does not name {missing}")
            }
        };
        set_aside(&path, &why)?;
    }

    let hosts: Vec<_> = host
        .map(String::from)
        .into_iter()
        .chain(names_of_machine())
        .collect();
    let issued = self_signed::issue(&key, &uri, &hosts)?;
    write(&path, &issued, 0o755, 0o644)?;
    info!("made the OPC UA certificate {}", path.display());
    Ok(uri)
}

fn key_at(path: &Path) -> Result<RsaPrivateKey> {
    if let Some(bytes) = read_if_there(path)? {
        let text = String::from_utf8_lossy(&bytes);
        let key = RsaPrivateKey::from_pkcs8_pem(&text)
            .ok()
            .or_else(|| RsaPrivateKey::from_pkcs1_pem(&text).ok());
        match key {
            Some(key) => {
                let found = fs::metadata(path).map_err(PkiError::cannot("read", path))?;
                let is_exposed = found.permissions().mode() & 0o077 != 0;
                if is_exposed
                    && let Err(error) = fs::set_permissions(path, Permissions::from_mode(0o600))
                {
                    warn!(
                        "others can read the key {}, and that cannot be changed: {error}",
                        path.display()
                    );
                }
                return Ok(key);
            }
            None => set_aside(path, "is not an RSA key in PEM form")?,
        }
    }
    let key = RsaPrivateKey::new(&mut rand::rngs::OsRng, KEY_BITS)?;
    write(
        path,
        key.to_pkcs8_pem(LineEnding::LF)?.as_bytes(),
        0o700,
        0o600,
    )?;
    Ok(key)
}

fn read_if_there(path: &Path) -> Result<Option<Vec<u8>>> {
    match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        read => read.map(Some).map_err(PkiError::cannot("read", path)),
    }
}

/// A disk that is full or read-only will do, if the file is as it should be.
fn update(path: &Path, contents: &[u8], folder_mode: u32, mode: u32) -> Result<()> {
    if read_if_there(path)?.is_some_and(|found| found == contents) {
        return Ok(());
    }
    write(path, contents, folder_mode, mode)
}

fn write(path: &Path, contents: &[u8], folder_mode: u32, mode: u32) -> Result<()> {
    let attempt = || -> io::Result<()> {
        DirBuilder::new()
            .recursive(true)
            .mode(folder_mode)
            .create(path.parent().unwrap_or(path))?;
        durable::replace(path, contents)?;
        fs::set_permissions(path, Permissions::from_mode(mode))
    };
    attempt().map_err(PkiError::cannot("write", path))
}

fn can_write_beside(path: &Path) -> bool {
    let probe = path.parent().map(tempfile::tempfile_in);
    probe.is_some_and(|probe| {
        probe
            .and_then(|mut file| io::Write::write_all(&mut file, &[0]))
            .is_ok()
    })
}

fn set_aside(path: &Path, why: &str) -> Result<()> {
    let mut numbered = (1..).map(|number: u32| path.with_added_extension(format!("old{number}")));
    let aside = numbered.find(|aside| !aside.exists()).unwrap_or_default();
    fs::rename(path, &aside).map_err(PkiError::cannot("set aside the unusable", path))?;
    warn!(
        "{} {why}, so it is now {} and a new one is made; each client must accept that",
        path.display(),
        aside.display()
    );
    Ok(())
}

pub fn default_application_uri() -> String {
    format!("urn:{}:furrow", machine_name())
}
