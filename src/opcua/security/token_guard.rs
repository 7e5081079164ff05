//! Sees each identity token as it is decoded. Nothing later can tell whether a password came
//! encrypted, and the library turns some tokens down without a word to the authenticator.

use std::io::Read;
use std::sync::Arc;

use opcua::types::{
    BinaryDecodable, ByteString, Context, DynEncodable, EncodingResult, NodeId, ObjectId,
    TypeLoader, TypeLoaderCollection, TypeLoaderPriority, UserNameIdentityToken, X509IdentityToken,
};
use tracing::warn;

use super::{Chain, Logins};
use crate::settings::opcua::Anonymous;

pub struct TokenGuard {
    logins: Arc<Logins>,
}

impl TokenGuard {
    /// The library's own decoders have the highest priority too, so only order can put this ahead.
    pub fn install(logins: Arc<Logins>, decoders: &mut TypeLoaderCollection) {
        let others = std::mem::replace(decoders, TypeLoaderCollection::new_empty());
        decoders.add_type_loader(Self { logins });
        others.iter().for_each(|other| decoders.add(other.clone()));
    }
}

impl TypeLoader for TokenGuard {
    fn load_from_binary(
        &self,
        encoding: &NodeId,
        stream: &mut dyn Read,
        context: &Context<'_>,
        _length: Option<usize>,
    ) -> Option<EncodingResult<Box<dyn DynEncodable>>> {
        match encoding.as_object_id().ok()? {
            ObjectId::UserNameIdentityToken_Encoding_DefaultBinary => {
                let token = UserNameIdentityToken::decode(stream, context);
                return Some(token.map(|token| Box::new(without_clear_password(token)) as _));
            }
            ObjectId::AnonymousIdentityToken_Encoding_DefaultBinary
                if self.logins.anonymous == Anonymous::Deny =>
            {
                warn!(
                    "refused an anonymous OPC UA login; give the client a user, or set `opcua.anonymous = \"read\"` and restart furrow"
                )
            }
            ObjectId::X509IdentityToken_Encoding_DefaultBinary => {
                let token = X509IdentityToken::decode(stream, context);
                return Some(token.map(|mut token| {
                    // The library cannot read a chain.
                    if let Some(chain) = Chain::from_wire(token.certificate_data.as_ref()) {
                        token.certificate_data = chain.own.as_byte_string();
                        self.logins.offer(chain);
                    }
                    Box::new(token) as _
                }));
            }
            ObjectId::IssuedIdentityToken_Encoding_DefaultBinary => {
                warn!(
                    "refused an OPC UA login by an issued token; give the client a password or a certificate"
                );
            }
            _ => {}
        }
        None
    }

    fn priority(&self) -> TypeLoaderPriority {
        TypeLoaderPriority::Core
    }
}

/// An empty password never logs in, so a client that sends one in clear is found out at once.
fn without_clear_password(mut token: UserNameIdentityToken) -> UserNameIdentityToken {
    if token.encryption_algorithm.is_empty() {
        token.password = ByteString::from(Vec::new());
    }
    token
}
