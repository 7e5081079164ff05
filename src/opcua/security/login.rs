//! The library's questions about logins, answered from `access`.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use async_trait::async_trait;
use opcua::crypto::{SecurityPolicy, Thumbprint};
use opcua::types::{Error, StatusCode, UserTokenPolicy, UserTokenType};
use opcua_server::ServerEndpoint;
use opcua_server::authenticator::{AuthManager, Password, UserToken, user_pass_security_policy_id};
use parking_lot::Mutex;
use tokio::sync::watch;
use tracing::{info, warn};

use super::authority::Calendar;
use super::certificate::{Chain, described};
use super::user_certificate::{self, NotAUser};
use crate::access::{Login, Role, User, Users};
use crate::opcua::VIA;
use crate::opcua::limits::CONNECTIONS;
use crate::settings::Settings;
use crate::settings::opcua::Anonymous;
use crate::tags::Reader;

/// Keeps a user's token apart from the library's own for anonymous sessions.
const TOKEN_PREFIX: &str = "login:";
/// Parts a login's number from the thumbprint of the certificate that it was made with.
const BY_CERTIFICATE: char = '/';
/// The only ones that the library accepts.
const ANONYMOUS_POLICY_ID: &str = "anonymous";
const CERTIFICATE_POLICY_ID: &str = "x509";

pub struct Logins {
    pub(super) anonymous: Anonymous,
    pub users: Arc<Users>,
    pub settings: watch::Receiver<Arc<Settings>>,
    tags: Reader,
    /// The latest that clients have sent, of which the library passes on only the thumbprint.
    offered: Mutex<VecDeque<Chain>>,
    /// By thumbprint, those that have logged in.
    proven: Mutex<HashMap<String, Chain>>,
}

impl Logins {
    pub fn new(users: Arc<Users>, settings: watch::Receiver<Arc<Settings>>, tags: Reader) -> Self {
        let anonymous = settings.borrow().opcua.anonymous;
        Self {
            anonymous,
            users,
            settings,
            tags,
            offered: Mutex::default(),
            proven: Mutex::default(),
        }
    }

    /// The settings in force, and how dates are to be judged.
    pub fn rules(&self) -> (Arc<Settings>, Calendar) {
        let settings = Arc::clone(&self.settings.borrow());
        let calendar = Calendar {
            dates: settings.opcua.certificate_dates,
            clock_is_valid: self.tags.snapshot().wall_time_valid,
        };
        (settings, calendar)
    }

    fn takes_certificates(&self, endpoint: &ServerEndpoint) -> bool {
        endpoint.security_policy() != SecurityPolicy::None
            && user_certificate::are_taken(&self.settings.borrow())
    }

    pub(super) fn offer(&self, chain: Chain) {
        let mut offered = self.offered.lock();
        offered.truncate(CONNECTIONS);
        offered.push_front(chain);
    }

    fn log_in_by(&self, chain: &Chain) -> Result<(Login, String), NotAUser> {
        let (settings, calendar) = self.rules();
        let name = user_certificate::user_of(chain, &settings, calendar)?;
        Ok((
            self.users
                .log_in_as(VIA, &name)
                .ok_or(NotAUser::NoSuchName)?,
            name,
        ))
    }

    /// Whether it was made with a certificate that would not make it now. It reads files.
    pub fn has_lapsed(&self, token: &UserToken) -> bool {
        token
            .0
            .split_once(BY_CERTIFICATE)
            .is_some_and(|(_, thumbprint)| {
                let chain = self.proven.lock().get(thumbprint).cloned();
                let login = chain.and_then(|chain| self.log_in_by(&chain).ok());
                login.is_none_or(|(login, _)| *token != certificate_token(login, thumbprint))
            })
    }

    /// The user of a session, to be asked for at each request.
    pub fn user(&self, token: &UserToken) -> Result<Arc<User>, StatusCode> {
        let anonymous = |role| Some(Arc::new(User::new("(anonymous)", role)));
        let user = match (token.0.strip_prefix(TOKEN_PREFIX), self.anonymous) {
            (Some(rest), _) => (rest.split(BY_CERTIFICATE).next())
                .and_then(|number| self.users.user(Login(number.parse().ok()?))),
            (None, Anonymous::Write) => anonymous(Role::Operate),
            (None, Anonymous::Read) => anonymous(Role::Read),
            (None, Anonymous::Deny) => None,
        };
        user.ok_or(StatusCode::BadUserAccessDenied)
    }
}

fn certificate_token(Login(number): Login, thumbprint: &str) -> UserToken {
    UserToken(format!(
        "{TOKEN_PREFIX}{number}{BY_CERTIFICATE}{thumbprint}"
    ))
}

#[async_trait]
impl AuthManager for Logins {
    fn user_token_policies(&self, endpoint: &ServerEndpoint) -> Vec<UserTokenPolicy> {
        let anonymous = (self.anonymous != Anonymous::Deny).then(|| UserTokenPolicy {
            policy_id: ANONYMOUS_POLICY_ID.into(),
            token_type: UserTokenType::Anonymous,
            ..UserTokenPolicy::default()
        });
        // Naming the policy has the client encrypt the password, on a channel that only signs too.
        let policy = endpoint.security_policy();
        let password = (policy != SecurityPolicy::None).then(|| UserTokenPolicy {
            policy_id: user_pass_security_policy_id(endpoint),
            token_type: UserTokenType::UserName,
            security_policy_uri: policy.to_uri().into(),
            ..UserTokenPolicy::default()
        });
        let certificate = self.takes_certificates(endpoint).then(|| UserTokenPolicy {
            policy_id: CERTIFICATE_POLICY_ID.into(),
            token_type: UserTokenType::Certificate,
            security_policy_uri: policy.to_uri().into(),
            ..UserTokenPolicy::default()
        });
        [anonymous, password, certificate]
            .into_iter()
            .flatten()
            .collect()
    }

    /// The library asks this only when a client has sent a user's certificate.
    fn supports_x509(&self, endpoint: &ServerEndpoint) -> bool {
        let is_taken = self.takes_certificates(endpoint);
        if !is_taken {
            warn!(
                "refused an OPC UA login by certificate, which needs a secure channel, and a user's `certificate` or `opcua.user_authorities`"
            );
        }
        is_taken
    }

    /// The library has seen that the client holds its key.
    async fn authenticate_x509_identity_token(
        &self,
        _: &ServerEndpoint,
        thumbprint: &Thumbprint,
    ) -> Result<UserToken, Error> {
        let refused = || {
            Error::new(
                StatusCode::BadIdentityTokenRejected,
                "the certificate is refused",
            )
        };
        let is_it = |chain: &&Chain| chain.own.thumbprint().value() == thumbprint.value();
        let chain = self.offered.lock().iter().find(is_it).cloned();
        let chain = chain.ok_or_else(refused)?;
        let certificate = described(&chain.own);
        let (login, name) = self.log_in_by(&chain).map_err(|why| {
            warn!("refused an OPC UA login: its certificate {certificate} {why}");
            refused()
        })?;
        info!("OPC UA user {name} logged in with the certificate {certificate}");
        let thumbprint = thumbprint.as_hex_string();
        let token = certificate_token(login, &thumbprint);
        self.proven.lock().insert(thumbprint, chain);
        Ok(token)
    }

    /// The library asks this only when a client has sent a password.
    fn supports_user_pass(&self, endpoint: &ServerEndpoint) -> bool {
        let is_secure = endpoint.security_policy() != SecurityPolicy::None;
        if !is_secure {
            warn!(
                "refused an OPC UA login: passwords are not taken without security; have the client sign and encrypt"
            );
        }
        is_secure
    }

    async fn authenticate_anonymous_token(&self, _: &ServerEndpoint) -> Result<(), Error> {
        match self.anonymous {
            // `TokenGuard` has logged it.
            Anonymous::Deny => Err(Error::new(
                StatusCode::BadIdentityTokenRejected,
                "anonymous access is denied",
            )),
            Anonymous::Read | Anonymous::Write => Ok(()),
        }
    }

    async fn authenticate_username_identity_token(
        &self,
        _: &ServerEndpoint,
        name: &str,
        password: &Password,
    ) -> Result<UserToken, Error> {
        match self.users.log_in(VIA, name, password.get()).await {
            Ok(Login(number)) => Ok(UserToken(format!("{TOKEN_PREFIX}{number}"))),
            Err(refused) => Err(Error::new(StatusCode::BadUserAccessDenied, refused)),
        }
    }
}
