//! Who furrow is, which clients it trusts, and who may log in.

mod authority;
mod certificate;
mod error;
mod identity;
mod login;
mod supplied;
mod token_guard;
mod trust;
mod user_certificate;

use std::path::PathBuf;

use opcua::crypto::SecurityPolicy;

use crate::settings::Settings;

pub use certificate::Chain;
pub use identity::{Identity, default_application_uri, pair_for_library};
pub use login::Logins;
pub use supplied::{Pair, check};
pub use token_guard::TokenGuard;
pub use trust::{Client, Trust, TrustList};

pub const POLICIES: [SecurityPolicy; 3] = [
    SecurityPolicy::Basic256Sha256,
    SecurityPolicy::Aes128Sha256RsaOaep,
    SecurityPolicy::Aes256Sha256RsaPss,
];

pub fn pki_dir(settings: &Settings) -> PathBuf {
    settings.state_dir().join("pki")
}
