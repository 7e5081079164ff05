//! Problems as the editor shows them.

use std::collections::{BTreeMap, HashMap};

use serde_json::{Value, json};

use super::documents::Documents;
use super::protocol;
use super::scope::Scope;
use super::site::Site;
use crate::diagnostic::{Diagnostic, File, Severity, most_important};

const MOST_FOR_A_SITE: usize = 1000;

/// By URI. A file that two sites share has the problems of both.
pub type Findings = BTreeMap<String, Vec<Value>>;

pub fn gather(sites: &[Site], documents: &Documents) -> Findings {
    let mut findings = Findings::new();
    for site in sites {
        let own = documents.0.values();
        let own: Vec<_> = (own.filter(|it| it.scope.as_ref() == Some(&site.scope))).collect();
        let home = match &site.scope {
            Scope::Site(path) => documents.uri(&path.to_string_lossy()),
            Scope::Files(_) => own.first().map(|document| document.uri.clone()),
        };
        let mut uris = HashMap::new();
        for problem in most_important(&site.problems, MOST_FOR_A_SITE) {
            let placed = problem.place.as_ref().and_then(|(file, bytes)| {
                let uri = uris.entry(&*file.name);
                let uri = uri.or_insert_with(|| documents.uri(&file.name)).clone()?;
                Some((uri, shown(problem, protocol::range(file, bytes.clone()))))
            });
            let Some((uri, finding)) = placed.or_else(|| Some((home.clone()?, homeless(problem))))
            else {
                continue;
            };
            // With no settings, it is only a guess that the other files belong to the program.
            if matches!(site.scope, Scope::Site(_)) || own.iter().any(|it| it.uri == uri) {
                let list = findings.entry(uri).or_default();
                if !list.contains(&finding) {
                    list.push(finding);
                }
            }
        }
    }
    findings
}

fn shown(problem: &Diagnostic, range: Value) -> Value {
    let message = match &problem.help {
        Some(help) => format!("{}\nhelp: {help}", problem.message),
        None => problem.message.clone(),
    };
    let severity = match problem.severity() {
        Severity::Error => 1,
        Severity::Warning => 2,
    };
    let code = problem.code.0;
    json!({"message": message, "range": range, "severity": severity, "code": code, "source": "furrow"})
}

/// One that has no place in a file that the editor can open goes to the top of another.
fn homeless(problem: &Diagnostic) -> Value {
    let mut problem = problem.clone();
    if let Some((file, bytes)) = &problem.place {
        let line = file.line(bytes.start);
        problem.message = format!("{}:{line}: {}", file.name, problem.message);
    }
    let top = protocol::range(&File::new("", String::new()), 0..0);
    shown(&problem, top)
}
