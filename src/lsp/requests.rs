//! Gives each request to the feature that answers it, with a check that is fresh enough.

use std::path::Path;

use lsp_server::Request;
use serde_json::{Value, json};

use super::changes::{Change, Changes};
use super::checked::Checked;
use super::documents::{Document, Documents, identity, name_of};
use super::protocol::{self, Answer, Error, text_at};
use super::server::{Phase, Server, folders, guarded};
use super::site::Site;
use super::{completion, hover, navigation, outline, rename};
use crate::st::analysis::{DeclarationId, FileId, Span};
use crate::st::format::{NotFormatted, format};

/// A request about one source file.
pub struct Question<'a> {
    pub params: &'a Value,
    pub documents: &'a Documents,
    pub document: &'a Document,
    pub site: &'a Site,
    pub whole: &'a Checked,
    pub file: FileId,
}

impl Question<'_> {
    pub fn offset(&self) -> Result<usize, Error> {
        protocol::offset(&self.document.file.text, &self.params["position"])
    }

    /// The name at the cursor, and what it means.
    pub fn name(&self) -> Result<Option<(Span, DeclarationId)>, Error> {
        let found = self.whole.index.at(self.file, self.offset()? as u32);
        Ok(found.filter(|(span, _)| !span.range().is_empty()))
    }

    pub fn range(&self, span: Span) -> Value {
        protocol::range(self.whole.sources.file(span.file), span.range())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Feature {
    Completion,
    Hover,
    Definition,
    References,
    Symbols,
    PrepareRename,
    Rename,
}

impl Server {
    pub(super) fn serve(&mut self, request: Request) {
        match guarded(|| self.answer(&request)).unwrap_or(Some(Err(Error::Defect))) {
            Some(answer) => self.reply(request.id, answer),
            None => self.waiting.push(request),
        }
    }

    /// `None` if it has to wait.
    fn answer(&mut self, Request { method, params, .. }: &Request) -> Option<Answer> {
        let feature = match (&self.phase, method.as_str()) {
            (Phase::New, "initialize") => return Some(Ok(self.initialize(params))),
            (Phase::New, _) => return Some(Err(Error::TooEarly)),
            (Phase::ShutDown, _) => return Some(Err(Error::TooLate)),
            (_, "shutdown") => {
                self.catch_up();
                self.give_up_waiting(&|_| Some(Error::Cancelled));
                self.phase = Phase::ShutDown;
                return Some(Ok(Value::Null));
            }
            (_, "workspace/symbol") => {
                self.catch_up();
                return Some(outline::search(&self.sites, &self.documents, params));
            }
            (_, "textDocument/formatting") => return Some(self.formatted(params)),
            (_, "textDocument/completion") => Feature::Completion,
            (_, "textDocument/hover") => Feature::Hover,
            (_, "textDocument/definition") => Feature::Definition,
            (_, "textDocument/references") => Feature::References,
            (_, "textDocument/documentSymbol") => Feature::Symbols,
            (_, "textDocument/prepareRename") => Feature::PrepareRename,
            (_, "textDocument/rename") => Feature::Rename,
            _ => return Some(Err(Error::UnknownMethod)),
        };
        match text_at(params, "/textDocument/uri") {
            Ok(uri) => self.ask(feature, &identity(name_of(uri)), params),
            Err(error) => Some(Err(error)),
        }
    }

    fn initialize(&mut self, params: &Value) -> Value {
        self.phase = Phase::Serving;
        self.abilities = params["capabilities"].clone();
        self.places.folders = folders(&params["workspaceFolders"]);
        if self.places.folders.is_empty() {
            let root = params["rootUri"].as_str().map(name_of);
            self.places.folders.extend(root.map(Into::into));
        }
        json!({
            "serverInfo": {"name": "furrow", "version": env!("CARGO_PKG_VERSION")},
            "capabilities": {
                "textDocumentSync": {"openClose": true, "change": 2, "save": true},
                "completionProvider": {"triggerCharacters": [".", "(", "#"]},
                "hoverProvider": true,
                "definitionProvider": true,
                "referencesProvider": true,
                "renameProvider": {"prepareProvider": true},
                "documentSymbolProvider": true,
                "workspaceSymbolProvider": true,
                "documentFormattingProvider": true,
                "workspace": {"workspaceFolders": {"supported": true, "changeNotifications": true}},
            },
        })
    }

    fn ask(&mut self, feature: Feature, key: &Path, params: &Value) -> Option<Answer> {
        let scope = self.documents.0.get(key).and_then(|it| it.scope.as_ref());
        let Some(at) = self.sites.iter().position(|it| Some(&it.scope) == scope) else {
            return Some(Ok(Value::Null));
        };
        let site = &mut self.sites[at];
        // A rename edits files that are not open, so it reads the disk again in any case.
        if feature == Feature::Rename || site.is_stale() && !site.is_large() {
            site.check_whole(&self.documents.unsaved());
            let scope = site.scope.clone();
            self.publish(&[scope]);
        } else if site.is_stale() && feature != Feature::Completion {
            // If no thread can be had, the next pause says so.
            drop(self.start_whole_checks());
            return None;
        }
        let site = &self.sites[at];
        let found = (site.whole.as_ref()).and_then(|whole| Some((whole, whole.file_id(key)?)));
        let Some((whole, file)) = found else {
            return Some(Ok(Value::Null));
        };
        let question = Question {
            params,
            documents: &self.documents,
            document: &self.documents.0[key],
            site,
            whole,
            file,
        };
        let mut notices = Vec::new();
        let answer = match feature {
            Feature::Completion => completion::complete(&question),
            Feature::Hover => hover::describe(&question),
            Feature::Definition => navigation::definition(&question),
            Feature::References => navigation::references(&question),
            Feature::Symbols => Ok(outline::of_file(&question)),
            Feature::PrepareRename => rename::prepare(&question),
            Feature::Rename => rename::rename(&question, &self.abilities, &mut notices),
        };
        if answer.is_ok() {
            notices.iter().for_each(|notice| self.warn(notice));
        }
        Some(answer)
    }

    fn formatted(&self, params: &Value) -> Answer {
        let name = name_of(text_at(params, "/textDocument/uri")?);
        let Some(document) = self
            .documents
            .named(&name)
            .filter(|_| !name.ends_with(".toml"))
        else {
            return Ok(Value::Null);
        };
        let file = &document.file;
        let mut text = match format(file) {
            Ok(text) => text,
            Err(NotFormatted::Import) => return Ok(Value::Null),
            Err(NotFormatted::Problems(found)) => {
                let first = found.first().map(|problem| problem.one_line());
                return Err(Error::NotFormatted(first.unwrap_or_default()));
            }
        };
        const BYTE_ORDER_MARK: char = '\u{FEFF}';
        if file.text.starts_with(BYTE_ORDER_MARK) && !text.starts_with(BYTE_ORDER_MARK) {
            text.insert(0, BYTE_ORDER_MARK);
        }
        let edit = |change: Change| {
            let new = text[change.new].replace('\n', document.line_end);
            json!({"range": protocol::range(file, change.old), "newText": new})
        };
        Ok((Changes::between(&file.text, &text).0.into_iter().map(edit)).collect())
    }
}
