//! What may be typed at the cursor.
//!
//! The statement there is seldom whole, so it is read backwards from the text. Only the
//! declarations come from a check, which may be a few keys old.

use serde_json::{Value, json};

use super::changes::Changes;
use super::outline::{is_written, kinds};
use super::protocol::Answer;
use super::requests::Question;
use super::words::{is_any, is_letter, words};
use crate::image::Elementary;
use crate::st::analysis::ast::SectionKind;
use crate::st::analysis::{
    Declaration, DeclarationId, FileId, Index, Kind, library_on_demand, standard_functions,
};

const KEYWORDS: &str = "IF THEN ELSIF ELSE END_IF CASE OF END_CASE FOR TO BY DO END_FOR WHILE \
    END_WHILE REPEAT UNTIL END_REPEAT EXIT CONTINUE RETURN TRUE FALSE THIS SUPER VAR VAR_INPUT \
    VAR_OUTPUT VAR_IN_OUT VAR_TEMP VAR_GLOBAL VAR_EXTERNAL END_VAR RETAIN CONSTANT AT ARRAY STRING \
    WSTRING POINTER REFERENCE TYPE END_TYPE STRUCT END_STRUCT PROGRAM END_PROGRAM FUNCTION \
    END_FUNCTION FUNCTION_BLOCK END_FUNCTION_BLOCK METHOD END_METHOD PROPERTY END_PROPERTY ACTION \
    END_ACTION INTERFACE END_INTERFACE EXTENDS IMPLEMENTS INITIAL_STEP STEP END_STEP TRANSITION \
    END_TRANSITION";

/// Of more, the editor gets those that start as the word does, and asks again at the next key.
const MOST_ITEMS: usize = 2000;

/// The protocol's kinds of completion.
const FUNCTION: u8 = 3;
const FIELD: u8 = 5;
const CLASS: u8 = 7;
const KEYWORD: u8 = 14;

struct Item {
    label: String,
    kind: u8,
    declared: Option<DeclarationId>,
    /// What follows a pin's name.
    sign: &'static str,
}

pub fn complete(question: &Question) -> Answer {
    let (text, offset) = (&question.document.file.text, question.offset()?);
    let before = text[..offset].trim_end_matches(is_letter);
    let typed = text[before.len()..offset].to_lowercase();
    let Some(tokens) = last_statement(before) else {
        return Ok(json!({"isIncomplete": false, "items": []}));
    };
    let checked = &question.whole.sources.file(question.file).text;
    let place = Place {
        index: &question.whole.index,
        file: question.file,
        offset: Changes::between(text, checked).forward(offset) as u32,
    };
    let mut items = place.items(&tokens);
    let is_incomplete = items.len() > MOST_ITEMS;
    if is_incomplete {
        items.retain(|item| item.label.to_lowercase().starts_with(&typed));
    }
    let items = items.iter().take(MOST_ITEMS).enumerate();
    let items: Value = items.map(|(rank, item)| place.shown(item, rank)).collect();
    Ok(json!({"isIncomplete": is_incomplete, "items": items}))
}

/// The words and marks since the last semicolon. `None` in a comment, a string or a pragma.
fn last_statement(mut text: &str) -> Option<Vec<&str>> {
    const ASIDES: [(&str, &str); 5] = [
        ("//", "\n"),
        ("(*", "*)"),
        ("/*", "*/"),
        ("{", "}"),
        ("'", "'"),
    ];
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let mut length = first.len_utf8();
        if is_letter(first) {
            length = text.find(|c| !is_letter(c)).unwrap_or(text.len());
            tokens.push(&text[..length]);
        } else if first == ';' {
            tokens.clear();
        } else if first == '"' {
            length = aside_length(text, "\"", "\"")?;
            tokens.push(text[..length].trim_matches('"'));
        } else if let Some((open, close)) = ASIDES.iter().find(|it| text.starts_with(it.0)) {
            length = aside_length(text, open, close)?;
        } else if !first.is_whitespace() {
            tokens.push(&text[..length]);
        }
        text = &text[length..];
    }
    Some(tokens)
}

/// `None` if it is still open. A string ends with its line at the latest.
fn aside_length(text: &str, open: &str, close: &str) -> Option<usize> {
    let (bytes, is_string) = (text.as_bytes(), open == close);
    let (mut at, mut depth) = (open.len(), 1);
    while depth > 0 {
        let rest = bytes.get(at..).filter(|rest| !rest.is_empty())?;
        at += if rest.starts_with(close.as_bytes()) || is_string && rest[0] == b'\n' {
            depth -= 1;
            close.len()
        } else if open.ends_with('*') && rest.starts_with(open.as_bytes()) {
            depth += 1;
            open.len()
        } else {
            1 + usize::from(is_string && rest[0] == b'$')
        };
    }
    Some(at)
}

/// Where the bracket is that is still open at the end.
fn last_open_bracket(tokens: &[&str]) -> Option<usize> {
    let mut depth = 0_usize;
    tokens.iter().rposition(|&token| {
        match token {
            ")" | "]" => depth += 1,
            "(" | "[" if depth == 0 => return true,
            "(" | "[" => depth -= 1,
            _ => {}
        }
        false
    })
}

/// The names of the `a.b[i]^.c` that the tokens end in.
fn last_path<'t>(mut tokens: &[&'t str]) -> Vec<&'t str> {
    let mut names = Vec::new();
    loop {
        tokens = match tokens {
            [rest @ .., "^"] => rest,
            [rest @ .., "]"] => &rest[..last_open_bracket(rest).unwrap_or(0)],
            [rest @ .., ".", name] if !rest.ends_with(&["."]) && name.starts_with(is_letter) => {
                names.push(*name);
                rest
            }
            [.., name] if name.starts_with(is_letter) => {
                names.push(*name);
                break;
            }
            _ => break,
        };
    }
    names.reverse();
    names
}

struct Place<'a> {
    index: &'a Index,
    file: FileId,
    /// In the text that was checked.
    offset: u32,
}

impl Place<'_> {
    fn items(&self, tokens: &[&str]) -> Vec<Item> {
        match tokens {
            [.., ".", "."] => {}
            [holder @ .., "."] => return self.members(holder, &|_| true),
            [holder @ .., name, "#"] if name.starts_with(is_letter) => {
                let holder = [holder, &[*name]].concat();
                let values = self.members(&holder, &|it| it.kind == Kind::EnumValue);
                // Otherwise it may be Siemens' mark of a local, after a keyword.
                if !values.is_empty() || !crate::st::is_reserved(name) {
                    return values;
                }
            }
            _ => {}
        }
        let mut items = self.pins(tokens).unwrap_or_default();
        let visible = self.index.visible(self.file, self.offset);
        items.extend(visible.into_iter().filter_map(|id| self.item(id)));
        let plain = |label: &str, kind| Item {
            label: label.into(),
            kind,
            declared: None,
            sign: "",
        };
        let is_new = |name: &&str| items.iter().all(|item| item.label != *name);
        let unnamed: Vec<_> = library_on_demand().filter(is_new).collect();
        items.extend(unnamed.into_iter().map(|name| plain(name, CLASS)));
        let types = Elementary::ALL.into_iter().map(Elementary::name);
        items.extend((words(KEYWORDS).chain(types)).map(|word| plain(word, KEYWORD)));
        items.extend((standard_functions().iter()).map(|(name, _)| plain(name, FUNCTION)));
        items
    }

    /// All that the path before the cursor may mean. A variable and a type can share a name.
    fn meanings(&self, tokens: &[&str]) -> Vec<DeclarationId> {
        let (index, path) = (self.index, last_path(tokens));
        let mut found = index.visible(self.file, self.offset);
        for (step, name) in path.iter().enumerate() {
            if step == 0 && is_any(name, &["THIS", "SUPER"]) {
                let scope = index.scope_at(self.file, self.offset);
                let outwards = std::iter::successors(scope, |&id| index[id].owner);
                let is_block = |kind| matches!(kind, Kind::FunctionBlock | Kind::Program);
                found = outwards.filter(|&id| is_block(index[id].kind)).collect();
                continue;
            } else if step > 0 {
                found = self.first_with(&found, &|id| index.members(id));
            }
            let name = name.to_lowercase();
            found.retain(|&id| index[id].name.to_lowercase() == name);
        }
        if path.is_empty() { Vec::new() } else { found }
    }

    fn first_with(
        &self,
        meanings: &[DeclarationId],
        list: &dyn Fn(DeclarationId) -> Vec<DeclarationId>,
    ) -> Vec<DeclarationId> {
        let mut lists = meanings.iter().map(|&id| list(id));
        lists.find(|list| !list.is_empty()).unwrap_or_default()
    }

    fn members(&self, holder: &[&str], wanted: &dyn Fn(&Declaration) -> bool) -> Vec<Item> {
        let index = self.index;
        let is_offered = |&id: &DeclarationId| {
            let in_block =
                (index[id].owner).is_some_and(|it| index[it].kind == Kind::FunctionBlock);
            let is_inner = match index[id].section {
                Some(SectionKind::Temp) => true,
                Some(SectionKind::Local) => in_block && index[id].in_library,
                _ => false,
            };
            wanted(&index[id]) && !is_inner
        };
        let list = |id| index.members(id).into_iter().filter(is_offered).collect();
        let members = self.first_with(&self.meanings(holder), &list);
        members.into_iter().filter_map(|id| self.item(id)).collect()
    }

    /// Those that the call has not named yet, if an argument starts here.
    fn pins(&self, tokens: &[&str]) -> Option<Vec<Item>> {
        tokens.last().filter(|last| matches!(**last, "(" | ","))?;
        let (callee, arguments) = tokens.split_at(last_open_bracket(tokens)?);
        arguments.first().filter(|bracket| **bracket == "(")?;
        let meanings = self.meanings(callee);
        let mut pins = Vec::new();
        for id in self.first_with(&meanings, &|id| self.index.pins(id)) {
            let is_output = self.index[id].section == Some(SectionKind::Output);
            pins.extend(self.item(id).map(|item| Item {
                kind: FIELD,
                sign: if is_output { " => " } else { " := " },
                ..item
            }));
        }
        if meanings.is_empty() {
            let (called, mut all) = (callee.last()?, standard_functions().into_iter());
            let (_, inputs) = all.find(|(name, _)| name.eq_ignore_ascii_case(called))?;
            pins.extend(inputs.into_iter().map(|label| Item {
                label,
                kind: FIELD,
                declared: None,
                sign: " := ",
            }));
        }
        let named = (arguments.windows(3))
            .filter(|three| matches!(three, [_, ":", "="] | [_, "=", ">"]))
            .map(|three| three[0]);
        let named: Vec<_> = named.collect();
        pins.retain(|pin| !is_any(&pin.label, &named));
        Some(pins)
    }

    fn item(&self, id: DeclarationId) -> Option<Item> {
        let declared = &self.index[id];
        is_written(declared).then(|| Item {
            label: match declared.name.chars().all(is_letter) {
                true => declared.name.clone(),
                false => format!("\"{}\"", declared.name.trim_matches('"')),
            },
            kind: kinds(declared).1,
            declared: Some(id),
            sign: "",
        })
    }

    fn shown(&self, item: &Item, rank: usize) -> Value {
        let order = format!("{rank:04}");
        let mut shown = json!({"label": item.label, "kind": item.kind, "sortText": order});
        let declared = item.declared.map(|id| &self.index[id]);
        let with_sign = (!item.sign.is_empty()).then(|| format!("{}{}", item.label, item.sign));
        for (key, text) in [
            ("insertText", with_sign.as_deref()),
            ("detail", declared.and_then(|it| it.ty.as_deref())),
            (
                "documentation",
                declared.and_then(|it| it.comment.as_deref()),
            ),
        ] {
            if let Some(text) = text {
                shown[key] = text.into();
            }
        }
        shown
    }
}
