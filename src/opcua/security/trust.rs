//! The clients' certificates: files in `trusted/`, and the latest that were refused in `rejected/`.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use opcua::crypto::{CertificateStore, SecurityPolicy, X509};
use opcua::types::StatusCode;
use x509_cert::Certificate;
use x509_cert::der::{Decode, Encode};

use super::authority::{Calendar, Doubt, validity, vouch};
use super::certificate::{Chain, described, read_first};
use super::error::PkiError;
use crate::durable;
use crate::opcua::refusal::Refusal;
use crate::settings::Settings;
use crate::sorting::Ordered;
use crate::text::shown;

type Result<T, E = PkiError> = std::result::Result<T, E>;

const MOST_REJECTED: usize = 50;
/// The common name of the certificate by which the library knows the clients of authorities.
const STAND_IN: &str = "furrow stand-in for clients of authorities";

/// Why a client is let in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trust {
    /// Its own certificate is in `trusted/`.
    Single,
    ByAuthority,
}

#[derive(Clone)]
pub struct TrustList {
    folder: PathBuf,
}

/// A certificate on disk.
pub struct Client {
    pub path: PathBuf,
    pub certificate: X509,
    pub modified: SystemTime,
}

impl Client {
    /// Takes DER or PEM, whatever the file is called, and of a chain the first.
    pub fn read(path: &Path) -> Result<Self> {
        let certificate = read_first(path)?;
        let modified = path.metadata().and_then(|file| file.modified());
        let modified = modified.map_err(PkiError::cannot("read", path))?;
        Ok(Self {
            path: path.into(),
            certificate,
            modified,
        })
    }

    pub fn thumbprint(&self) -> String {
        thumbprint(&self.certificate)
    }

    pub fn subject(&self) -> String {
        shown(&self.certificate.subject_name())
    }
}

fn thumbprint(certificate: &X509) -> String {
    certificate.thumbprint().as_hex_string()
}

pub(super) fn has_fit_key(certificate: &X509) -> bool {
    (certificate.key_length())
        .is_ok_and(|bits| SecurityPolicy::Basic256Sha256.is_valid_keylength(bits))
}

fn is_stand_in(certificate: &X509) -> bool {
    certificate.subject_name().contains(STAND_IN)
}

impl TrustList {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder }
    }

    fn store(&self) -> CertificateStore {
        CertificateStore::new(&self.folder)
    }

    /// Newest first.
    pub fn rejected(&self) -> Result<Vec<Client>> {
        list(&self.store().rejected_certs_dir())
    }

    pub fn trusted(&self) -> Result<Vec<Client>> {
        list(&self.store().trusted_certs_dir())
    }

    /// The library knows a trusted certificate by this name alone.
    fn trusted_path(&self, certificate: &X509) -> PathBuf {
        self.store()
            .trusted_certs_dir()
            .join(CertificateStore::cert_file_name(certificate))
    }

    /// Takes effect at the client's next attempt. Gives the file whose removal undoes it.
    pub fn trust(&self, certificate: &X509) -> Result<PathBuf> {
        if !has_fit_key(certificate) {
            return Err(PkiError::UnfitKey);
        }
        let path = self.trusted_path(certificate);
        let write = || {
            self.make_folders()?;
            durable::replace(&path, certificate.as_byte_string().as_ref())?;
            // The daemon must be able to read it, whoever runs the command.
            fs::set_permissions(&path, Permissions::from_mode(0o644))
        };
        write().map_err(PkiError::cannot(
            "write to",
            &self.store().trusted_certs_dir(),
        ))?;
        for copy in self
            .rejected()?
            .iter()
            .filter(|copy| copy.thumbprint() == thumbprint(certificate))
        {
            durable::remove(&copy.path).map_err(PkiError::cannot("remove", &copy.path))?;
        }
        Ok(path)
    }

    /// Those made by root go to the owner of the state folder, who has to write in them later.
    fn make_folders(&self) -> io::Result<()> {
        let store = self.store();
        for folder in [
            self.folder.clone(),
            store.trusted_certs_dir(),
            store.rejected_certs_dir(),
        ] {
            if !folder.exists() {
                fs::create_dir_all(&folder)?;
                let parent = fs::metadata(folder.join(".."))?;
                if rustix::process::geteuid().is_root() {
                    std::os::unix::fs::chown(&folder, Some(parent.uid()), Some(parent.gid()))?;
                }
            }
        }
        Ok(())
    }

    pub(in crate::opcua) fn admit(
        &self,
        chain: &Chain,
        settings: &Settings,
        calendar: Calendar,
    ) -> Result<Trust, Refusal> {
        let certificate = &chain.own;
        let refusal = |status, what: &dyn std::fmt::Display| {
            Refusal::new(
                status,
                format!("its certificate {} {what}", described(certificate)),
            )
        };
        if !has_fit_key(certificate) {
            let what = "has no RSA key of 2048 to 4096 bits";
            let refusal = refusal(StatusCode::BadCertificatePolicyCheckFailed, &what);
            return Err(refusal.mend("make the client a new one"));
        }
        let doubt = vouch(chain, &settings.opcua.authorities, settings, calendar).err();
        if let Some(doubt @ Doubt::Revoked) = &doubt {
            return Err(refusal(doubt.status(), doubt).mend("the client needs a new one"));
        }
        let is_trusted = self.is_trusted(certificate);
        if !is_trusted.as_ref().is_ok_and(|is_trusted| *is_trusted) {
            let Some(doubt) = doubt else {
                return Ok(Trust::ByAuthority);
            };
            let mend = match is_trusted.and_then(|_| self.reject(certificate)) {
                Ok(path) => format!(
                    "if you know it, run `furrow opcua trust {}`",
                    path.display()
                ),
                Err(error) => format!(
                    "it cannot be kept ({error}), so copy it from the client and run `furrow opcua trust FILE`"
                ),
            };
            return Err(match &doubt {
                // A stranger is not told of the site's files.
                Doubt::Unchecked(why) => {
                    refusal(doubt.status(), &"cannot be checked").mend(why.to_string())
                }
                _ => refusal(doubt.status(), &doubt).mend(mend),
            });
        }
        let (start, end) =
            validity(certificate.as_byte_string().as_ref()).ok_or_else(Refusal::garbage)?;
        if calendar.allows(start, end) {
            return Ok(Trust::Single);
        }
        let outside = match end < SystemTime::now() {
            true => format!("expired at {}", humantime::format_rfc3339(end)),
            false => format!("is not valid until {}", humantime::format_rfc3339(start)),
        };
        let mend = "check both clocks and renew it, or set `opcua.certificate_dates = \"ignore\"` and restart furrow";
        Err(refusal(StatusCode::BadCertificateTimeInvalid, &outside).mend(mend))
    }

    fn is_trusted(&self, certificate: &X509) -> Result<bool> {
        if is_stand_in(certificate) {
            return Ok(false);
        }
        let (proper, bytes) = (self.trusted_path(certificate), certificate.as_byte_string());
        if fs::read(&proper).is_ok_and(|found| found == bytes.as_ref()) {
            return Ok(true);
        }
        // People copy files into the folder by hand, under any name and in any form.
        let is_same = |client: &Client| client.certificate.as_byte_string() == bytes;
        let Some(by_hand) = self.trusted()?.into_iter().find(is_same) else {
            return Ok(false);
        };
        self.trust(certificate)?;
        if by_hand.path != proper {
            durable::remove(&by_hand.path).map_err(PkiError::cannot("remove", &by_hand.path))?;
        }
        Ok(true)
    }

    /// furrow's `own` certificate under another name, which is put where the library will find it.
    /// The library checks no signature of a certificate, and the gate lets no client use this one.
    pub(in crate::opcua) fn stand_in(&self, own: &X509) -> Result<X509> {
        let mut renamed = Certificate::from_der(own.as_byte_string().as_ref())?;
        renamed.tbs_certificate.subject = format!("CN={STAND_IN}").parse()?;
        let der = renamed.to_der()?;
        let stand_in =
            X509::from_der(&der).map_err(|_| PkiError::NotACertificate(self.folder.clone()))?;
        if fs::read(self.trusted_path(&stand_in)).is_ok_and(|found| found == der) {
            return Ok(stand_in);
        }
        for old in self
            .trusted()?
            .iter()
            .filter(|it| is_stand_in(&it.certificate))
        {
            durable::remove(&old.path).map_err(PkiError::cannot("remove", &old.path))?;
        }
        self.trust(&stand_in)?;
        Ok(stand_in)
    }

    /// Named by its thumbprint, since the rest is a stranger's text.
    fn reject(&self, certificate: &X509) -> Result<PathBuf> {
        let folder = self.store().rejected_certs_dir();
        let path = folder.join(format!("{}.der", thumbprint(certificate)));
        if Client::read(&path).is_err() {
            for oldest in self.rejected()?.iter().skip(MOST_REJECTED - 1) {
                fs::remove_file(&oldest.path).map_err(PkiError::cannot("remove", &oldest.path))?;
            }
            let write = || {
                self.make_folders()?;
                fs::write(&path, certificate.as_byte_string())
                    .or_else(|error| durable::remove(&path).and(Err(error)))
            };
            write().map_err(PkiError::cannot("write to", &folder))?;
        }
        std::path::absolute(&path).map_err(PkiError::cannot("find", &path))
    }
}

/// Passes over files that are not certificates, which nothing trusts.
fn list(folder: &Path) -> Result<Vec<Client>> {
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.map_err(PkiError::cannot("read", folder))?,
    };
    let mut clients: Vec<_> = entries
        .filter_map(|entry| Client::read(&entry.ok()?.path()).ok())
        .collect();
    clients.order_by_key(|client| std::cmp::Reverse(client.modified));
    Ok(clients)
}
