//! The language server. An input is the text of a file, of which every kind of question is asked.

use std::io::BufReader;
use std::process::{Child, ChildStdout, Stdio};

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

use super::{campaign, fuzzed};
use crate::support::Site;

#[rustfmt::skip]
const QUESTIONS: [&str; 8] = [
    "completion", "hover", "definition", "references", "documentSymbol", "prepareRename", "rename",
    "formatting",
];

struct Editor {
    server: Child,
    answers: BufReader<ChildStdout>,
}

impl Editor {
    fn send(&mut self, message: Message) {
        message.write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    fn tell(&mut self, method: &str, params: Value) {
        self.send(Notification::new(method.into(), params).into());
    }

    /// Whether it was answered with something.
    fn ask(&mut self, method: &str, params: &Value) -> bool {
        self.send(Request::new(1.into(), method.into(), params).into());
        loop {
            if let Message::Response(answer) = Message::read(&mut self.answers).unwrap().unwrap() {
                return answer.response_result.is_ok_and(|it| !it.is_null());
            }
        }
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        self.server
            .kill()
            .and_then(|()| self.server.wait())
            .unwrap();
    }
}

#[test]
fn every_question_about_any_text_gets_an_answer() {
    let site = Site::new("", "");
    let (uri, log) = (
        format!("file://{}/main.st", site.path().display()),
        site.write("log", ""),
    );
    let mut command = fuzzed(&site, "lsp");
    command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut server = command
        .stderr(std::fs::File::create(&log).unwrap())
        .spawn()
        .unwrap();
    let answers = BufReader::new(server.stdout.take().unwrap());
    let mut editor = Editor { server, answers };
    assert!(editor.ask("initialize", &json!({"capabilities": {}})));
    let document = json!({"uri": uri, "version": 1, "text": ""});
    editor.tell("textDocument/didOpen", json!({"textDocument": document}));

    let seeds = campaign::seeds(&["tests/conformance", "tests/integration/syntax"], &["st"]);
    let mut log_read = 0;
    campaign::run("editor", &seeds, 8, |input| {
        let text = String::from_utf8_lossy(input);
        let change = json!({"textDocument": document, "contentChanges": [{"text": text}]});
        editor.tell("textDocument/didChange", change);
        let mut random = fastrand::Rng::with_seed(crc32fast::hash(input).into());
        let answered = QUESTIONS.map(|question| {
            let line = random.usize(..=text.lines().count());
            let character = random.usize(..=text.lines().nth(line).map_or(0, str::len) + 1);
            let params = json!({
                "textDocument": document, "position": {"line": line, "character": character},
                "context": {"includeDeclaration": true}, "newName": "renamed",
            });
            editor.ask(&format!("textDocument/{question}"), &params)
        });
        // The server outlives a panic, and only logs it.
        let log = std::fs::read_to_string(&log).unwrap();
        let news = &log[std::mem::replace(&mut log_read, log.len())..];
        assert!(!news.contains("panicked"), "{news}");
        answered.contains(&true)
    });
}
