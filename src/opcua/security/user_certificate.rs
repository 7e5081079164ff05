//! Which user a certificate stands for.

use opcua::crypto::X509;
use x509_cert::Certificate;
use x509_cert::der::Decode;
use x509_cert::der::asn1::ObjectIdentifier;

use super::authority::{Calendar, Doubt, validity, vouch};
use super::certificate::{Chain, read_first};
use crate::settings::Settings;

const COMMON_NAME: ObjectIdentifier = ObjectIdentifier::new_unwrap("2.5.4.3");

#[derive(Debug, thiserror::Error)]
pub enum NotAUser {
    #[error(
        "is no user's; name it as a user's `certificate`, or its issuer in `opcua.user_authorities`"
    )]
    Unknown,
    #[error(
        "has a common name that is not that of a user, or of one who has another `certificate`"
    )]
    NoSuchName,
    #[error("has no RSA key of 2048 to 4096 bits")]
    UnfitKey,
    #[error(transparent)]
    Doubted(Doubt),
}

pub fn are_taken(settings: &Settings) -> bool {
    !settings.opcua.user_authorities.is_empty()
        || settings.users.iter().any(|user| user.certificate.is_some())
}

/// The user who names this very certificate, or else the one whom an authority has issued it to.
pub fn user_of(chain: &Chain, settings: &Settings, calendar: Calendar) -> Result<String, NotAUser> {
    if !super::trust::has_fit_key(&chain.own) {
        return Err(NotAUser::UnfitKey);
    }
    let table = &settings.opcua;
    // `furrow check` reports a file that cannot be read.
    let holder = settings.users.iter().find(|user| {
        let path = user.certificate.as_ref().map(|path| settings.resolve(path));
        path.is_some_and(|path| read_first(&path).is_ok_and(|own| chain.is_of(&own)))
    });
    if let Some(user) = holder {
        let any = [table.user_authorities.clone(), table.authorities.clone()].concat();
        let dates = validity(chain.own.as_byte_string().as_ref());
        return match vouch(chain, &any, settings, calendar) {
            Err(Doubt::Revoked) => Err(NotAUser::Doubted(Doubt::Revoked)),
            _ if dates.is_some_and(|(start, end)| calendar.allows(start, end)) => {
                Ok(user.name.value.clone())
            }
            _ => Err(NotAUser::Doubted(Doubt::OutOfDate)),
        };
    }
    vouch(chain, &table.user_authorities, settings, calendar).map_err(|doubt| match doubt {
        Doubt::Stranger => NotAUser::Unknown,
        doubt => NotAUser::Doubted(doubt),
    })?;
    let is_open = |name: &String| {
        (settings.users.iter()).any(|user| user.name.value == *name && user.certificate.is_none())
    };
    common_name(&chain.own)
        .filter(is_open)
        .ok_or(NotAUser::NoSuchName)
}

/// The last, which is the most particular: Active Directory puts `CN=Users` before it.
fn common_name(certificate: &X509) -> Option<String> {
    let certificate = Certificate::from_der(certificate.as_byte_string().as_ref()).ok()?;
    let mut parts = certificate
        .tbs_certificate
        .subject
        .0
        .iter()
        .flat_map(|part| part.0.iter());
    let name = parts.rfind(|part| part.oid == COMMON_NAME)?;
    String::from_utf8(name.value.value().to_vec()).ok()
}
