//! What a name is: its type, its comment, its unit, and the addresses that it is mapped to.

use serde_json::{Value, json};

use super::checked::Checked;
use super::protocol::Answer;
use super::requests::Question;
use super::words::{first_word, is_letter};
use crate::image::path_text::{key_of, last_name, parent};
use crate::image::{self, Catalog, Flavour, PointInfo, Retention, Variable};
use crate::st::analysis::ast::{SectionKind, attribute};
use crate::st::analysis::{Declaration, DeclarationId, Kind};

const MOST_POINTS: usize = 12;

pub fn describe(question: &Question) -> Answer {
    let Some((span, id)) = question.name()? else {
        return Ok(Value::Null);
    };
    let (whole, declared) = (question.whole, &question.whole.index[id]);
    let location = location(whole, declared);
    let heading = heading(declared, location).replace('`', "'");
    let mut paragraphs = vec![format!("```iecst\n{heading}\n```")];
    paragraphs.extend(declared.comment.as_deref().map(escaped));

    let catalog = question.site.catalog.as_deref();
    let points = catalog.map(|catalog| points(whole, catalog, id, location));
    let points = points.unwrap_or_default();
    let noted = |key| attribute(&declared.attributes, key)?.value.as_deref();
    let unit = noted("unit").or_else(|| points.iter().find_map(|(_, it)| it.unit.as_deref()));
    let notes = [
        ("Label", noted("label")),
        ("Unit", unit),
        ("Range", noted("range")),
        ("Alarm", noted("alarm")),
    ];
    let notes = notes.into_iter().filter_map(|(key, it)| Some((key, it?)));
    let wires = points.iter().map(|(way, point)| (*way, &*point.name));
    let facts = notes.chain(wires.take(MOST_POINTS));
    let mut facts: Vec<_> = (facts.map(|(key, it)| format!("- {key}: {}", code(it)))).collect();
    if points.len() > MOST_POINTS {
        facts.push(format!("- and {} more", points.len() - MOST_POINTS));
    }
    paragraphs.extend((!facts.is_empty()).then(|| facts.join("\n")));
    let contents = json!({"kind": "markdown", "value": paragraphs.join("\n\n")});
    Ok(json!({"contents": contents, "range": question.range(span)}))
}

fn heading(declared: &Declaration, location: Option<&str>) -> String {
    let keyword = match (declared.kind, declared.section) {
        (_, Some(SectionKind::Input)) => "VAR_INPUT",
        (_, Some(SectionKind::Output)) => "VAR_OUTPUT",
        (_, Some(SectionKind::InOut)) => "VAR_IN_OUT",
        (_, Some(SectionKind::Temp)) => "VAR_TEMP",
        (_, Some(SectionKind::Static)) => "VAR_STAT",
        (_, Some(SectionKind::Instance)) => "VAR_INST",
        (_, Some(SectionKind::Global)) | (Kind::List, _) => "VAR_GLOBAL",
        (Kind::Variable, _) => "VAR",
        (Kind::EnumValue, _) => "",
        (Kind::Struct | Kind::Enum | Kind::Type, _) => "TYPE",
        (Kind::Namespace, _) => "NAMESPACE",
        (Kind::DataBlock, _) => "DATA_BLOCK",
        (Kind::FunctionBlock, _) => "FUNCTION_BLOCK",
        (Kind::Interface, _) => "INTERFACE",
        (Kind::Program, _) => "PROGRAM",
        (Kind::Function, _) => "FUNCTION",
        (Kind::Method, _) => "METHOD",
        (Kind::Property, _) => "PROPERTY",
        (Kind::Action, _) => "ACTION",
    };
    let qualifier = match declared.retention {
        _ if declared.constant => " CONSTANT",
        Retention::Retain => " RETAIN",
        Retention::NonRetain => " NON_RETAIN",
        Retention::Inherit => "",
    };
    let name = &declared.name;
    let at = location.map(|it| format!(" AT {it}")).unwrap_or_default();
    let text = match (declared.kind, &declared.ty) {
        (Kind::Function | Kind::Method | Kind::FunctionBlock, Some(signature)) => {
            format!("{keyword} {signature}")
        }
        (_, Some(ty)) if ty.starts_with("__Sfc") && ty.ends_with("Step") => format!("STEP {name}"),
        (_, Some(ty)) => format!("{keyword}{qualifier} {name}{at} : {ty}"),
        (_, None) => format!("{keyword}{qualifier} {name}{at}"),
    };
    text.trim_start().into()
}

/// The `%IX0.0` of a variable that is declared at one.
fn location<'a>(whole: &'a Checked, declared: &Declaration) -> Option<&'a str> {
    let text = &whole.sources.file(declared.span.file).text;
    let after = text.get(declared.span.end as usize..)?.trim_start();
    let is_located = first_word(after).eq_ignore_ascii_case("AT");
    let location = is_located.then(|| after["AT".len()..].trim_start())?;
    location
        .split(|c| !is_letter(c) && !"%.*".contains(c))
        .next()
}

/// The points of every instance of a variable, and of what is inside them.
fn points<'a>(
    whole: &Checked,
    catalog: &'a Catalog,
    id: DeclarationId,
    location: Option<&str>,
) -> Vec<(&'static str, &'a PointInfo)> {
    let (index, symbols) = (&whole.index, &catalog.symbols);
    let name = index[id].name.to_lowercase();
    let holders = index.declarations().filter(|&(holder, it)| {
        !matches!(it.kind, Kind::Variable | Kind::EnumValue) && index.members(holder).contains(&id)
    });
    let holders: Vec<_> = holders.map(|(_, it)| it.name.as_str()).collect();
    let holds_it = |holder: &Variable| match symbols.kind(holder) {
        image::Kind::Record {
            flavour: Flavour::List,
            ..
        } if index[id].section == Some(SectionKind::Global) => true,
        _ => {
            let ty = symbols.ty(holder.ty).name.rsplit('.').next();
            holders.iter().any(|&it| Some(it) == ty)
        }
    };
    let is_its_own = |point: &PointInfo| {
        let path = key_of(&point.name);
        if !path.contains(&name) && location.is_none() {
            return false;
        }
        let round_it = symbols.covering(point.addresses.start).into_iter();
        let mut named = round_it.filter(|it| key_of(last_name(&it.path)) == name);
        named.any(|it| holds_it(&symbols.find(parent(&it.path)).unwrap_or(symbols.root())))
    };
    let inputs = catalog.field.inputs.iter().map(|it| ("Input", it));
    let all = inputs.chain(catalog.field.outputs.iter().map(|it| ("Output", it)));
    all.filter(|(_, point)| is_its_own(point)).collect()
}

/// A comment stays text: it makes no link, picture or markup.
fn escaped(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        escaped.extend("\\`*_[]<>#&~|".contains(c).then_some('\\'));
        escaped.push(c);
    }
    escaped
}

fn code(text: &str) -> String {
    format!("`{}`", text.replace('`', "'").replace('\n', " "))
}
