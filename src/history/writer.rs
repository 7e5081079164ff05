//! Keeps the file open and sound. After any trouble it starts again from the file's name.

use std::path::PathBuf;

use tokio::sync::oneshot;

use super::read::FileError;
use super::recent::Recent;
use super::store::{self, Rows, Store, StoreError, Stored, Wanted};
use crate::past::Unavailable;

/// A larger file is checked only daily, and when a reader finds fault with it, as that takes long.
const CHECKED_AT_START: u64 = 16_000_000;

pub type Reply = oneshot::Sender<Result<(), Unavailable>>;

pub enum Request {
    Save(Reply),
    /// A reader has met damage.
    Check,
}

pub struct Writer {
    file: PathBuf,
    store: Option<Store>,
    /// How the file is damaged, until it has been repaired.
    damage: Option<String>,
    /// For the journal.
    pub repairs: Vec<String>,
    /// The file may lack what it was given earlier.
    pub needs_all: bool,
}

impl Writer {
    pub fn new(file: PathBuf) -> Self {
        Self {
            file,
            store: None,
            damage: None,
            repairs: Vec::new(),
            needs_all: true,
        }
    }

    pub fn blame(&self, flaw: StoreError) -> FileError {
        FileError::new(&self.file, flaw)
    }

    pub async fn load(&mut self) -> Result<Recent, StoreError> {
        if (self.file.metadata()).is_ok_and(|found| found.len() < CHECKED_AT_START) {
            self.check().await;
        }
        self.with_store(async |store| store::load(store.connection(), Wanted::All).await)
            .await
    }

    pub async fn write(&mut self, rows: &Rows, max_size: u64) -> Result<Stored, StoreError> {
        self.with_store(async |store| store.write(rows, max_size).await)
            .await
    }

    /// Damage is repaired by the next use, which also meets any other trouble.
    pub async fn check(&mut self) {
        if let Err(StoreError::Damaged(how)) = store::check(&self.file).await {
            self.damage = Some(how);
        }
    }

    pub async fn close(&mut self) {
        if let Some(store) = self.store.take()
            && let Err(flaw) = store.close().await
        {
            tracing::warn!("{}", self.blame(flaw));
        }
    }

    /// Tries again once, if the file has to be repaired.
    async fn with_store<T>(
        &mut self,
        work: impl AsyncFn(&mut Store) -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        let mut may_repair = self.damage.is_none();
        loop {
            let outcome = async { work(self.open().await?).await }.await;
            if outcome.is_err() {
                self.close().await;
            }
            match outcome {
                Err(StoreError::Damaged(how)) if std::mem::take(&mut may_repair) => {
                    self.damage = Some(how);
                }
                outcome => return outcome,
            }
        }
    }

    async fn open(&mut self) -> Result<&mut Store, StoreError> {
        let is_gone = !self.file.try_exists()?;
        if is_gone
            || self.damage.is_some()
            || self.store.as_ref().is_some_and(|it| !it.is_in_place())
        {
            self.close().await;
            self.needs_all = true;
        }
        if let Some(how) = self.damage.as_ref().filter(|_| !is_gone) {
            store::repair(&self.file).await?;
            let file = self.file.display();
            let told =
                format!("{file} was damaged ({how}), and has been rebuilt from all that is whole");
            self.repairs.push(told);
        }
        self.damage = None;
        let store = match self.store.take() {
            Some(store) => store,
            None => Store::open(&self.file).await?,
        };
        Ok(self.store.insert(store))
    }
}
