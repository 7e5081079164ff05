//! Makes and judges furrow's own certificates. Those that the OPC UA library makes last a year from
//! whatever the clock says, and lack the name that clients use.

use core::net::IpAddr;
use std::time::{Duration, UNIX_EPOCH};

use rsa::RsaPrivateKey;
use rsa::pkcs1v15::{Signature, SigningKey};
use rsa::sha2::Sha256;
use x509_cert::Certificate;
use x509_cert::builder::{Builder, CertificateBuilder, Error, Profile};
use x509_cert::der::Encode;
use x509_cert::der::asn1::{Ia5String, ObjectIdentifier};
use x509_cert::der::referenced::OwnedToRef;
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::ext::pkix::{
    AuthorityKeyIdentifier, BasicConstraints, ExtendedKeyUsage, KeyUsage, KeyUsages,
    SubjectAltName, SubjectKeyIdentifier,
};
use x509_cert::name::Name;
use x509_cert::serial_number::SerialNumber;
use x509_cert::spki::SubjectPublicKeyInfoOwned;
use x509_cert::time::Validity;

pub const KEY_BITS: usize = 2048;
/// From 1970, where a machine with no clock starts, to 2100.
const LIFETIME: Duration = Duration::from_secs(4_102_444_800);
const SERVER_AUTH: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.6.1.5.5.7.3.1");
const CLIENT_AUTH: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.6.1.5.5.7.3.2");
const ORGANISATION: &str = "O=furrow";

/// A self-signed certificate as OPC 10000-6 describes one, in DER form. The first of `hosts` names its subject.
pub fn issue(key: &RsaPrivateKey, uri: &str, hosts: &[String]) -> Result<Vec<u8>, Error> {
    let host = hosts.first().map_or("", String::as_str);
    let subject: Name = format!("CN=furrow@{host:.56},{ORGANISATION},DC={host}").parse()?;
    let serial = SerialNumber::from(rand::random::<u64>() >> 1 | 1);
    let validity = Validity {
        not_before: UNIX_EPOCH.try_into()?,
        not_after: (UNIX_EPOCH + LIFETIME).try_into()?,
    };
    let public = SubjectPublicKeyInfoOwned::from_key(key.to_public_key())?;
    let key_id = SubjectKeyIdentifier::try_from(public.owned_to_ref())?;
    let signer = SigningKey::<Sha256>::new(key.clone());

    let profile = Profile::Manual { issuer: None };
    let mut builder = CertificateBuilder::new(
        profile,
        serial.clone(),
        validity,
        subject.clone(),
        public,
        &signer,
    )?;
    builder.add_extension(&key_id)?;
    builder.add_extension(&AuthorityKeyIdentifier {
        key_identifier: Some(key_id.0),
        authority_cert_issuer: Some(vec![GeneralName::DirectoryName(subject)]),
        authority_cert_serial_number: Some(serial),
    })?;
    builder.add_extension(&BasicConstraints {
        ca: false,
        path_len_constraint: None,
    })?;
    builder.add_extension(&KeyUsage(
        KeyUsages::DigitalSignature
            | KeyUsages::NonRepudiation
            | KeyUsages::KeyEncipherment
            | KeyUsages::DataEncipherment
            | KeyUsages::KeyCertSign,
    ))?;
    builder.add_extension(&ExtendedKeyUsage(vec![SERVER_AUTH, CLIENT_AUTH]))?;
    let mut names = vec![GeneralName::UniformResourceIdentifier(Ia5String::new(uri)?)];
    for host in hosts {
        let name = general_name(host)?;
        if !names.contains(&name) {
            names.push(name);
        }
    }
    builder.add_extension(&SubjectAltName(names))?;
    Ok(builder.build::<Signature>()?.to_der()?)
}

fn general_name(host: &str) -> Result<GeneralName, Error> {
    Ok(match host.parse::<IpAddr>() {
        Ok(address) => address.into(),
        Err(_) => GeneralName::DnsName(Ia5String::new(&host.to_ascii_lowercase())?),
    })
}

fn alternative_names(certificate: &Certificate) -> Vec<GeneralName> {
    let extension = certificate.tbs_certificate.get::<SubjectAltName>();
    extension
        .ok()
        .flatten()
        .map(|(_critical, names)| names.0)
        .unwrap_or_default()
}

pub fn application_uri(certificate: &Certificate) -> Option<String> {
    alternative_names(certificate)
        .into_iter()
        .find_map(|name| match name {
            GeneralName::UniformResourceIdentifier(uri) => Some(uri.to_string()),
            _ => None,
        })
}

pub fn names_host(certificate: &Certificate, host: &str) -> bool {
    alternative_names(certificate)
        .into_iter()
        .any(|name| match name {
            GeneralName::DnsName(name) => name.as_str().eq_ignore_ascii_case(host),
            name => general_name(host).is_ok_and(|wanted| wanted == name),
        })
}

pub fn is_made_by_furrow(certificate: &Certificate) -> bool {
    let details = &certificate.tbs_certificate;
    details.issuer == details.subject
        && details
            .subject
            .0
            .iter()
            .any(|part| part.to_string() == ORGANISATION)
}

pub fn fits_key(certificate: &Certificate, key: &RsaPrivateKey) -> bool {
    let public = SubjectPublicKeyInfoOwned::from_key(key.to_public_key());
    public.is_ok_and(|public| public == certificate.tbs_certificate.subject_public_key_info)
}

/// With only the characters that a URL and a certificate can hold.
pub fn machine_name() -> String {
    let system = rustix::system::uname();
    let name = system.nodename().to_string_lossy().replace(
        |c: char| !c.is_ascii_alphanumeric() && !"-._".contains(c),
        "",
    );
    if name.is_empty() {
        "localhost".into()
    } else {
        name
    }
}

pub fn names_of_machine() -> Vec<String> {
    let mut names = vec![
        machine_name(),
        "localhost".into(),
        "127.0.0.1".into(),
        "::1".into(),
    ];
    // The kernel lists each of its own addresses on the line before this mark.
    let routes = std::fs::read_to_string("/proc/net/fib_trie").unwrap_or_default();
    let own = routes
        .lines()
        .zip(routes.lines().skip(1))
        .filter(|(_, next)| next.trim() == "/32 host LOCAL");
    names.extend(
        own.filter_map(|(line, _)| line.split_whitespace().last())
            .map(String::from),
    );
    names
}
