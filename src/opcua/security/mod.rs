//! Who furrow is, which clients it trusts, and who may log in.

mod certificate;
mod error;
mod identity;
mod login;
mod token_guard;
mod trust;

use std::path::PathBuf;

use opcua::crypto::SecurityPolicy;

use crate::settings::Settings;

pub use certificate::first_of_chain;
pub use identity::{Identity, default_application_uri, pair_for_library};
pub use login::Logins;
pub use token_guard::TokenGuard;
pub use trust::{Client, TrustList};

pub const POLICIES: [SecurityPolicy; 3] = [
    SecurityPolicy::Basic256Sha256,
    SecurityPolicy::Aes128Sha256RsaOaep,
    SecurityPolicy::Aes256Sha256RsaPss,
];

pub fn pki_dir(settings: &Settings) -> PathBuf {
    settings.state_dir().join("pki")
}
