//! Code that a vendor's runtime calls by itself at some event, such as start-up.

use super::{Kind, Parser};
use crate::diagnostic::codes::syntax;
use crate::st::syntax::ast::*;
use crate::st::syntax::token::is_any;

/// The input that an S7 gives to a cyclic organization block without its being declared.
const INITIAL_CALL: &str = "Initial_Call";

/// Whether it is a name that Siemens' tools give to a block that an event or an error calls.
fn is_interrupt(name: &str) -> bool {
    let name = name.to_ascii_uppercase();
    let number = name.strip_prefix("OB").and_then(|n| n.parse::<u32>().ok());
    let starts = [
        "CYC_INT",
        "HW_INT",
        "TOD_INT",
        "DEL_INT",
        "TIME OF DAY",
        "PROGRAMMING ERROR",
        "IO ACCESS ERROR",
        "RACK OR STATION",
        "PULL OR PLUG",
    ];
    matches!(number, Some(10..=122))
        || name.contains(" INTERRUPT")
        || starts.iter().any(|start| name.starts_with(start))
}

impl Parser<'_, '_> {
    /// `first` is the block's first token.
    pub(super) fn organization_block(&mut self, pou: &mut Pou, first: usize) {
        let names = ["Startup", "COMPLETE RESTART", "OB100", "OB101", "OB102"];
        if is_any(&pou.name.text, &names) {
            let name = &pou.name.text;
            let message = format!("`{name}` is an ordinary program here, not run only at start-up");
            let help = "put its code inside `IF #Initial_Call THEN`, and give it another name";
            self.report(syntax::EVENT_CODE, pou.name.span, message, help);
        } else if is_interrupt(&pou.name.text) {
            let name = &pou.name.text;
            let message = format!("`{name}` is an ordinary program here, not run by an interrupt");
            let help = "give it another name, and in a CONFIGURATION a TASK with INTERVAL or SINGLE; \
                        with no task it runs on every cycle";
            self.report(syntax::EVENT_CODE, pou.name.span, message, help);
        }
        self.give_initial_call(pou, first);
    }

    fn give_initial_call(&self, pou: &mut Pou, first: usize) {
        let span = pou.name.span;
        let name = |text: &str| Name {
            text: text.into(),
            span,
        };
        let declares =
            |section: &&VarSection| section.variables.iter().any(|v| v.name.is(INITIAL_CALL));
        let is_used = self.lexed.tokens[first..self.at]
            .windows(2)
            .any(|pair| pair[0].kind == Kind::Hash && is_any(self.text(pair[1]), &[INITIAL_CALL]));
        let declared_in = pou.sections.iter().find(declares).map(|s| s.kind);
        match declared_in {
            Some(SectionKind::Input) => {}
            None if is_used => {
                let mut section = self.empty_section(SectionKind::Temp);
                section.variables.push(Variable {
                    name: name(INITIAL_CALL),
                    at: None,
                    ty: TypeSpec {
                        kind: TypeKind::Named(name("BOOL").into()),
                        span,
                    },
                    edge: None,
                    init_arguments: Vec::new(),
                    element_arguments: Vec::new(),
                    initial: None,
                    attributes: Vec::new(),
                    comment: None,
                });
                pou.sections.push(section);
            }
            _ => return,
        }
        if let Body::Statements(statements) = &mut pou.body {
            let [target, value] = [
                ExprKind::Local(name(INITIAL_CALL)),
                ExprKind::Name(name("__FIRST_SCAN")),
            ]
            .map(|kind| Expr { kind, span });
            let op = AssignOp::Plain;
            let kind = StmtKind::Assign(Box::new(Assignment { target, op, value }));
            statements.insert(0, Stmt { kind, span });
        }
    }

    /// Warns of a method that CODESYS and TwinCAT would call, and that nothing calls for them here.
    pub(super) fn warn_of_event_method(&mut self, method: &Method, attributes: &[Attribute]) {
        let name = &method.name;
        let asks_for_call = attributes.iter().any(|attribute| {
            let asked = attribute.name.to_ascii_lowercase();
            asked.starts_with("call_after_") || asked.starts_with("call_before_")
        });
        let is_handler = asks_for_call || name.is("FB_exit") || name.is("FB_reinit");
        if is_handler && matches!(&method.body, Body::Statements(code) if !code.is_empty()) {
            let message = format!(
                "furrow does not call `{}` at a start, a stop or a reload",
                name.text
            );
            let help = "call it yourself where it is needed; \
                        to turn outputs off at a stop, give them safe values in the settings";
            self.report(syntax::EVENT_CODE, name.span, message, help);
        }
    }
}
