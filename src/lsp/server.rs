//! The state of a session, and what each message does to it.

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::Sender;

use lsp_server::{Message, Notification, Request, RequestId, Response};
use serde_json::{Value, json};

use super::documents::{Document, Documents, identity, name_of};
use super::findings::{self, Findings};
use super::protocol::{Answer, Error, text_at};
use super::scope::{Finder, Places, Scope};
use super::site::{Revision, Site};
use super::{Ending, Event};
use crate::text::shown;

#[derive(PartialEq, Eq)]
pub(super) enum Phase {
    New,
    Serving,
    ShutDown,
}

pub struct Server {
    pub(super) phase: Phase,
    /// What the editor said that it can do.
    pub(super) abilities: Value,
    pub(super) places: Places,
    pub(super) documents: Documents,
    pub(super) sites: Vec<Site>,
    /// Requests that need a whole check of a large site.
    pub(super) waiting: Vec<Request>,
    revision: Revision,
    published: Findings,
    outbox: Vec<Message>,
    events: Sender<Event>,
}

/// A defect costs one answer, and not the session. The log has its place.
pub fn guarded<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}

impl Server {
    pub fn new(settings: Option<PathBuf>, events: Sender<Event>) -> Self {
        Self {
            phase: Phase::New,
            abilities: Value::Null,
            places: Places {
                settings,
                folders: Vec::new(),
            },
            documents: Documents::default(),
            sites: Vec::new(),
            waiting: Vec::new(),
            revision: 0,
            published: Findings::new(),
            outbox: Vec::new(),
            events,
        }
    }

    pub fn take(&mut self, event: Event) -> Option<Ending> {
        match event {
            Event::Message(Message::Notification(note)) if note.method != "exit" => {
                let outcome = guarded(|| self.note(&note)).unwrap_or(Err(Error::Defect));
                if let Err(error) = outcome {
                    self.warn(&format!("{} was not taken: {error}", shown(&note.method)));
                }
            }
            Event::Message(Message::Notification(_)) | Event::Closed => {
                return Some(match self.phase {
                    Phase::ShutDown => Ending::Orderly,
                    _ => Ending::Abrupt,
                });
            }
            Event::Message(Message::Request(request)) => self.serve(request),
            Event::Message(Message::Response(response)) => {
                if let Err(refusal) = response.response_result {
                    tracing::warn!("the editor watches no files: {}", shown(&refusal.message));
                }
            }
            Event::Unreadable(error) => {
                let why = shown(&error.to_string());
                self.warn(&format!("a message from the editor cannot be read: {why}"));
            }
            Event::Checked(finished) => {
                let scope = finished.scope.clone();
                let site = self.sites.iter_mut().find(|site| site.scope == scope)?;
                site.take(finished);
                if !site.is_stale() {
                    self.publish(&[scope]);
                }
                for request in std::mem::take(&mut self.waiting) {
                    self.serve(request);
                }
            }
        }
        None
    }

    fn note(&mut self, Notification { method, params }: &Notification) -> Result<(), Error> {
        let uri = || text_at(params, "/textDocument/uri");
        let version = || params["textDocument"]["version"].clone();
        match method.as_str() {
            _ if self.phase != Phase::Serving => {}
            "initialized" => self.watch_files(),
            "textDocument/didOpen" => {
                let text = text_at(params, "/textDocument/text")?;
                let document = Document::new(uri()?, version(), text);
                (self.documents.0).insert(identity(document.path()), document);
                self.look_again();
            }
            "textDocument/didChange" => {
                let key = identity(name_of(uri()?));
                let document = self.documents.0.get_mut(&key);
                let document = document.ok_or(Error::Parameter("/textDocument/uri"))?;
                document.apply(&params["contentChanges"], version())?;
                self.revision += 1;
                for site in &mut self.sites {
                    let is_source =
                        (site.whole.as_ref()).is_some_and(|it| it.file_id(&key).is_some());
                    if is_source || document.scope.as_ref() == Some(&site.scope) {
                        site.changed_at = self.revision;
                        site.wants_excerpt |= is_source;
                    }
                }
                self.give_up_waiting(&|_| Some(Error::Overtaken));
            }
            "textDocument/didClose" => {
                self.documents.0.remove(&identity(name_of(uri()?)));
                self.look_again();
                self.publish(&[]);
            }
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => self.look_again(),
            "workspace/didChangeWorkspaceFolders" => {
                let removed = folders(&params["event"]["removed"]);
                self.places.folders.retain(|it| !removed.contains(it));
                (self.places.folders).extend(folders(&params["event"]["added"]));
                self.look_again();
            }
            "$/cancelRequest" => {
                let is_it = |id: &RequestId| json!(id) == params["id"];
                self.give_up_waiting(&|id| is_it(id).then_some(Error::Cancelled));
            }
            _ => {}
        }
        Ok(())
    }

    fn watch_files(&mut self) {
        if self.abilities["workspace"]["didChangeWatchedFiles"]["dynamicRegistration"] == true {
            let endings = crate::st::EXTENSIONS.join(",");
            let method = "workspace/didChangeWatchedFiles";
            let watchers = json!([{"globPattern": format!("**/*.{{toml,{endings}}}")}]);
            let wanted =
                json!({"id": method, "method": method, "registerOptions": {"watchers": watchers}});
            self.outbox.push(Message::Request(Request {
                id: RequestId::from(1),
                method: "client/registerCapability".into(),
                params: json!({"registrations": [wanted]}),
            }));
        }
    }

    /// Any file may have changed, come or gone, and with it the scope of any document.
    fn look_again(&mut self) {
        self.revision += 1;
        let unsaved = self.documents.unsaved();
        let mut finder = Finder::new(&self.places, &unsaved);
        for document in self.documents.0.values_mut() {
            document.scope = finder.scope_of(document.path());
        }
        let wanted = self.documents.0.values().filter_map(|it| it.scope.as_ref());
        let wanted: Vec<_> = wanted.collect();
        self.sites.retain(|site| wanted.contains(&&site.scope));
        for scope in wanted {
            match self.sites.iter_mut().find(|site| site.scope == *scope) {
                Some(site) => site.changed_at = self.revision,
                None => self.sites.push(Site::new(scope.clone(), self.revision)),
            }
        }
        for request in std::mem::take(&mut self.waiting) {
            self.serve(request);
        }
    }

    /// Checks what can be checked at once, and tells the editor.
    pub fn catch_up(&mut self) {
        let unsaved = self.documents.unsaved();
        let mut caught_up = Vec::new();
        for site in self.sites.iter_mut().filter(|site| site.is_stale()) {
            let is_done = match site.is_large() {
                true => guarded(|| site.check_excerpt(&unsaved)),
                false => guarded(|| site.check_whole(&unsaved)).map(|()| true),
            };
            caught_up.extend((is_done == Some(true)).then(|| site.scope.clone()));
        }
        if !caught_up.is_empty() {
            self.publish(&caught_up);
        }
    }

    pub fn start_whole_checks(&mut self) -> io::Result<()> {
        let (documents, events) = (&self.documents, &self.events);
        let mut sites = self.sites.iter_mut();
        sites.try_for_each(|site| site.start_whole_check(documents.unsaved(), events.clone()))
    }

    /// Sends what has changed. Each new version in the scopes that are `caught_up` gets an answer.
    pub(super) fn publish(&mut self, caught_up: &[Scope]) {
        let Some(mut findings) = guarded(|| findings::gather(&self.sites, &self.documents)) else {
            return;
        };
        for uri in self.published.keys() {
            findings.entry(uri.clone()).or_default();
        }
        for document in self.documents.0.values_mut() {
            if document.is_owed
                && (document.scope.as_ref()).is_some_and(|it| caught_up.contains(it))
            {
                document.is_owed = false;
                self.published.remove(&document.uri);
                findings.entry(document.uri.clone()).or_default();
            }
        }
        for (uri, list) in &findings {
            if self.published.get(uri) != Some(list) {
                let mut params = json!({"uri": uri, "diagnostics": list});
                let open = self.documents.0.values().find(|it| it.uri == *uri);
                if let Some(document) = open.filter(|it| !it.is_owed) {
                    params["version"] = document.version.clone();
                }
                self.notify("textDocument/publishDiagnostics", params);
            }
        }
        self.published = findings;
    }

    pub(super) fn give_up_waiting(&mut self, reason: &dyn Fn(&RequestId) -> Option<Error>) {
        for request in std::mem::take(&mut self.waiting) {
            match reason(&request.id) {
                Some(error) => self.reply(request.id, Err(error)),
                None => self.waiting.push(request),
            }
        }
    }

    pub(super) fn reply(&mut self, id: RequestId, answer: Answer) {
        self.outbox.push(Message::Response(match answer {
            Ok(result) => Response {
                id,
                response_result: Ok(result),
            },
            Err(error) => Response::new_err(id, error.code(), error.to_string()),
        }));
    }

    pub(super) fn warn(&mut self, message: &str) {
        self.notify("window/showMessage", json!({"type": 2, "message": message}));
    }

    fn notify(&mut self, method: &str, params: Value) {
        let method = method.into();
        (self.outbox).push(Message::Notification(Notification { method, params }));
    }

    pub fn flush(&mut self) -> io::Result<()> {
        let mut out = io::stdout().lock();
        (self.outbox.drain(..)).try_for_each(|message| message.write(&mut out))?;
        out.flush()
    }
}

/// The paths of a list of workspace folders.
pub(super) fn folders(list: &Value) -> Vec<PathBuf> {
    let all = list.as_array().into_iter().flatten();
    let uris = all.filter_map(|folder| folder["uri"].as_str());
    uris.map(|uri| name_of(uri).into()).collect()
}
