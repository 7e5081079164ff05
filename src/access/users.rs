//! The users of the site, which a reload replaces, and their logins.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use tokio::sync::{Semaphore, watch};
use tracing::{info, warn};

use super::throttle::Throttle;
use super::{PasswordHash, User, Via};
use crate::blocking::spawn_blocking;
use crate::sorting::IntoMap;
use crate::text::shown;

#[derive(Clone, Debug)]
pub struct Account {
    pub user: Arc<User>,
    /// `None` for one who logs in by certificate alone.
    pub password_hash: Option<PasswordHash>,
    /// The name of the one protocol that knows this user, if not all do.
    pub only_via: Option<&'static str>,
}

impl Account {
    fn answers_to(&self, via: Via, name: &str) -> bool {
        self.user.name == name && self.only_via.is_none_or(|only| only == via.name)
    }
}

/// Proof of who somebody is. It ends when its user is removed or gets another password.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Login(pub u64);

/// All that the client may be told. The log has the cause.
#[derive(Debug, thiserror::Error)]
#[error("wrong user name or password")]
pub struct LoginRefused;

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error(
        "the password is empty or was sent unencrypted; have the client encrypt it, and change one that crossed in clear"
    )]
    Empty,
    #[error(
        "the password is wrong; set a new one with `furrow user passwd`, or in the settings with `furrow opcua hash-password`, and reload"
    )]
    WrongPassword,
    #[error("there is no such user; add one with `furrow user add`, and reload")]
    NoSuchUser,
}

pub struct Users {
    accounts: watch::Sender<BTreeMap<Login, Account>>,
    logins_made: AtomicU64,
    throttle: Throttle,
    /// One hash at a time, since each takes many megabytes.
    hashing: Arc<Semaphore>,
}

impl Default for Users {
    fn default() -> Self {
        Self {
            accounts: watch::Sender::default(),
            logins_made: AtomicU64::new(0),
            throttle: Throttle::default(),
            hashing: Arc::new(Semaphore::new(1)),
        }
    }
}

impl Users {
    /// Logins that go on take their user's new role and `writable`.
    pub fn replace(&self, accounts: Vec<Account>) {
        self.accounts.send_modify(|all| {
            let by_name: BTreeMap<_, _> = (all.iter())
                .map(|(login, old)| (old.user.name.as_str(), (*login, old)))
                .into_map();
            let with_login = |new: Account| {
                let kept = by_name.get(new.user.name.as_str()).filter(|(_, old)| {
                    old.password_hash == new.password_hash && old.only_via == new.only_via
                });
                let fresh = || Login(self.logins_made.fetch_add(1, Ordering::Relaxed));
                (kept.map_or_else(fresh, |(login, _)| *login), new)
            };
            *all = accounts.into_iter().map(with_login).into_map();
        });
    }

    /// To be asked at each request. `None` once the login has ended.
    pub fn user(&self, login: Login) -> Option<Arc<User>> {
        let accounts = self.accounts.borrow();
        accounts.get(&login).map(|it| Arc::clone(&it.user))
    }

    /// For a protocol that has other proof than a password of who this is.
    pub fn log_in_as(&self, via: Via, name: &str) -> Option<Login> {
        let accounts = self.accounts.borrow();
        let (login, _) = accounts.iter().find(|(_, it)| it.answers_to(via, name))?;
        Some(*login)
    }

    /// Waits until `has_ended` says so, asking again whenever the users are replaced.
    pub async fn until(&self, mut has_ended: impl FnMut() -> bool) {
        let mut changes = self.accounts.subscribe();
        while !has_ended() && changes.changed().await.is_ok() {}
    }

    /// A refusal comes late, and only this caller waits for it.
    pub async fn log_in(
        &self,
        via: Via,
        name: &str,
        password: &str,
    ) -> Result<Login, LoginRefused> {
        let mut record = self.throttle.turn(name).await;
        match self.check(via, name, password).await {
            Ok(login) => {
                record.succeed();
                info!("{} user {name} logged in", via.title);
                Ok(login)
            }
            Err(cause) => {
                let delay = record.fail(Instant::now());
                drop(record);
                warn!(
                    "refused the {} login of {}: {cause}",
                    via.title,
                    shown(name)
                );
                tokio::time::sleep(delay).await;
                Err(LoginRefused)
            }
        }
    }

    async fn check(&self, via: Via, name: &str, password: &str) -> Result<Login, Cause> {
        if password.is_empty() {
            return Err(Cause::Empty);
        }
        let (login, hash) = {
            let accounts = self.accounts.borrow();
            let hashes = || {
                let all = accounts.iter();
                all.filter_map(|(login, it)| Some((*login, it, it.password_hash.as_ref()?)))
            };
            let found = hashes().find(|(_, account, _)| account.answers_to(via, name));
            // An unknown name takes as long as a known one, so the time gives no name away.
            let (.., model) = found.or_else(|| hashes().next()).ok_or(Cause::NoSuchUser)?;
            (found.map(|(login, ..)| login), model.clone())
        };
        let (turn, password) = (
            Arc::clone(&self.hashing).acquire_owned().await,
            password.to_owned(),
        );
        let checked = spawn_blocking(move || (hash.is_of(&password), turn)).await;
        let login = login.ok_or(Cause::NoSuchUser)?;
        (checked.is_ok_and(|(is_right, _)| is_right).then_some(login)).ok_or(Cause::WrongPassword)
    }
}
