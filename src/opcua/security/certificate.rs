//! Reads application certificates.

use opcua::crypto::X509;
use x509_cert::der::{Reader, SliceReader};

const PEM_START: &str = "-----BEGIN CERTIFICATE-----";
const PEM_END: &str = "-----END CERTIFICATE-----";

/// A certificate in DER form may be followed by those of its issuers.
pub fn first_of_chain(bytes: &[u8]) -> Option<X509> {
    X509::from_der(SliceReader::new(bytes).ok()?.tlv_bytes().ok()?).ok()
}

/// The first certificate of a file in DER or PEM form.
pub fn first_in_file(bytes: &[u8]) -> Option<X509> {
    first_of_chain(bytes).or_else(|| {
        let file = crate::text::decode("", bytes).ok()?;
        let (_, rest) = file.text.split_once(PEM_START)?;
        let words = rest.split_once(PEM_END)?.0.split_whitespace();
        let base64: Vec<_> = words.flat_map(str::bytes).collect();
        let lines: Vec<_> = base64.chunks(64).map(String::from_utf8_lossy).collect();
        X509::from_pem(format!("{PEM_START}\n{}\n{PEM_END}\n", lines.join("\n")).as_bytes()).ok()
    })
}
