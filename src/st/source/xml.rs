//! What the XML containers share: safe parsing, and writing ST that remembers where it came from.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use roxmltree::{Document, Node, NodeId};

use super::{Extract, FileId, PartKind, plcopen, twincat};
use crate::diagnostic::codes::{files, syntax};
use crate::diagnostic::{Diagnostic, File};

/// Three elements make one level of a type, and ST allows 256 levels.
const DEEPEST_ELEMENT: u32 = 1000;
const MOST_PREFIXES: usize = 64;

pub fn extract(
    id: FileId,
    file: &Arc<File>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Extract<'static> {
    let mut out = Writer {
        extract: Extract::empty(id),
        rooms: HashMap::new(),
    };
    if let Err(problem) = parse(file).and_then(|document| translate(&document, file, &mut out)) {
        diagnostics.push(problem);
        out.extract.begin(PartKind::Unreadable);
        out.extract.copy(&file.text, 0);
    }
    out.extract
}

/// With no DTD allowed, there is no entity that could name another file or multiply itself.
pub fn parse(file: &Arc<File>) -> Result<Document<'_>, Diagnostic> {
    // The parser copies every prefix in scope to each element that declares another.
    let mut prefixes = HashSet::new();
    for (at, mark) in file.text.match_indices("xmlns:") {
        prefixes.insert(file.text[at + mark.len()..].split(['=', ':']).next());
        if prefixes.len() > MOST_PREFIXES {
            let message =
                format!("this XML is past the limit of {MOST_PREFIXES} namespace prefixes");
            let problem = Diagnostic::new(files::BAD_XML, message).at(file, at..at + mark.len());
            return Err(problem.help("save or export it again from the editor"));
        }
    }
    let document = Document::parse(&file.text).map_err(|error| unreadable(file, &error))?;
    let mut depths = vec![0; document.descendants().len()];
    for node in document.descendants() {
        let depth = node
            .parent()
            .map_or(0, |parent| depths[parent.id().get_usize()] + 1);
        depths[node.id().get_usize()] = depth;
        if depth > DEEPEST_ELEMENT {
            let message = "this XML is past the nesting limit of 256 levels";
            let problem = Diagnostic::new(syntax::TOO_DEEP, message).at(file, tag(node));
            return Err(problem.help("give the inner types names of their own"));
        }
    }
    Ok(document)
}

fn unreadable(file: &Arc<File>, error: &roxmltree::Error) -> Diagnostic {
    use roxmltree::Error;
    let text = &file.text;
    if matches!(error, Error::DtdDetected) {
        let at = text.find("<!DOCTYPE").unwrap_or(0);
        let message =
            "XML with a DOCTYPE is refused, since its entities could reach outside the file";
        let problem = Diagnostic::new(files::BAD_XML, message).at(file, at..at + "<!DOCTYPE".len());
        return problem.help("remove the DOCTYPE; no PLC editor writes one");
    }
    let at = if matches!(
        error,
        Error::UnexpectedEndOfStream | Error::UnclosedRootNode
    ) {
        text.trim_end().len()
    } else {
        let position = error.pos();
        let lines_above = text
            .split_inclusive('\n')
            .take((position.row as usize).saturating_sub(1));
        let line = lines_above.map(str::len).sum::<usize>();
        let before = text[line..]
            .chars()
            .take((position.col as usize).saturating_sub(1));
        line + before.map(char::len_utf8).sum::<usize>()
    };
    Diagnostic::new(files::BAD_XML, format!("this XML is damaged: {error}"))
        .at(file, at..at)
        .help("save or export it again from the editor")
}

fn translate(document: &Document, file: &Arc<File>, out: &mut Writer) -> Result<(), Diagnostic> {
    let root = document.root_element();
    let is_read = match name(root) {
        "project" => plcopen::project(root, out),
        "TcPlcObject" => twincat::object(root, out),
        _ => false,
    };
    if is_read {
        return Ok(());
    }
    let help = match name(root) {
        "Document" => "in TIA Portal, use \"Generate source from blocks\" and give the .scl files",
        _ => "give a PLCopen XML export, or a .TcPOU, .TcDUT, .TcGVL or .TcIO file",
    };
    let message = "this XML is neither a PLCopen project nor a TwinCAT source";
    Err(Diagnostic::new(files::BAD_XML, message)
        .at(file, tag(root))
        .help(help))
}

/// An element's name without its namespace, since tools disagree on those.
pub fn name<'a>(node: Node<'a, 'a>) -> &'a str {
    node.tag_name().name()
}

pub fn children<'a>(node: Node<'a, 'a>, wanted: &str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(move |&child| name(child) == wanted)
}

pub fn child<'a>(node: Node<'a, 'a>, wanted: &str) -> Option<Node<'a, 'a>> {
    children(node, wanted).next()
}

/// The `<name` of an element.
pub fn tag(node: Node) -> Range<usize> {
    let start = node.range().start;
    start..start + 1 + node.tag_name().name().len()
}

/// The full name of a language that an element is named after.
fn language(element: &str) -> &str {
    match element {
        "LD" | "LADDER" => "ladder (LD)",
        "FBD" => "FBD (function block diagram)",
        "NWL" => "ladder (LD) or FBD",
        "SFC" => "SFC (sequential function chart)",
        "CFC" => "CFC (continuous function chart)",
        other => other,
    }
}

pub struct Writer {
    pub(super) extract: Extract<'static>,
    /// For each unit, the part that is left for its hidden variables.
    pub(super) rooms: HashMap<NodeId, usize>,
}

impl Writer {
    /// Starts a new line, which nothing before it can run into.
    pub fn line(&mut self, text: &str, node: Node) {
        self.extract.begin(PartKind::Code);
        self.write(text, node);
    }

    /// Writes ST that stands for an element.
    pub fn write(&mut self, text: &str, node: Node) {
        self.extract.write(text, tag(node));
    }

    /// Writes an attribute's value, if the element has it.
    pub fn attribute(&mut self, node: Node, attribute: &str) {
        if let Some(found) = node.attribute_node(attribute) {
            let place = found.range_value();
            if node.document().input_text().get(place.clone()) == Some(found.value()) {
                self.extract.copy(found.value(), place.start);
            } else {
                self.extract.write(found.value(), place);
            }
        }
    }

    /// Writes `before` and the value, if the element has that attribute and it is not empty.
    pub fn optional(&mut self, before: &str, node: Node, attribute: &str) {
        if node
            .attribute(attribute)
            .is_some_and(|value| !value.trim().is_empty())
        {
            self.write(before, node);
            self.attribute(node, attribute);
        }
    }

    /// Starts a list of globals, which has no name if the element lacks that attribute.
    pub fn list(&mut self, node: Node, attribute: &str) {
        self.extract.begin(PartKind::ListName);
        self.write("", node);
        self.attribute(node, attribute);
    }

    pub fn end_of_object(&mut self, node: Node) {
        self.extract.begin(PartKind::EndOfObject);
        self.write(" ", node);
    }

    /// Writes a body, given the element that is named after its language.
    pub fn body(&mut self, node: Node) {
        if name(node) == "ST" {
            self.line(";", node);
            self.code(node);
        } else if matches!(name(node), "LD" | "FBD") {
            self.chart(node);
        } else if name(node) == "SFC" && child(node, "XmlArchive").is_none() {
            plcopen::sfc::chart(node, self);
        } else if name(node) == "IL" {
            self.line(";", node);
            self.line("{attribute 'language' := 'IL'}", node);
            self.code(node);
        } else {
            self.extract.begin(PartKind::OtherLanguage);
            self.write(language(name(node)), node);
        }
    }

    /// Writes the ST inside an element, as a part of its own.
    pub fn code(&mut self, node: Node) {
        self.extract.begin(PartKind::Code);
        self.text(node);
    }

    /// Writes all the text inside an element. It is read from the file again, because the parsed
    /// text no longer says where its entities and CDATA sections were.
    pub fn text(&mut self, node: Node) {
        let Range { start: mut at, end } = node.range();
        let xml = &node.document().input_text()[..end];
        while at < end {
            at += self.piece(&xml[at..], at);
        }
    }

    /// Writes what one piece of well-formed XML stands for, and returns its length.
    fn piece(&mut self, rest: &str, at: usize) -> usize {
        const CDATA: &str = "<![CDATA[";
        let through = |close: &str| rest.find(close).map_or(rest.len(), |at| at + close.len());
        if let Some(inside) = rest.strip_prefix(CDATA) {
            let text = inside.split("]]>").next().unwrap_or_default();
            self.extract.copy(text, at + CDATA.len());
            through("]]>")
        } else if rest.starts_with("<!--") {
            through("-->")
        } else if rest.starts_with("<?") {
            through("?>")
        } else if rest.starts_with('<') {
            let length = tag_length(rest);
            if breaks_line(&rest[..length]) {
                self.extract.write("\n", at..at + length);
            }
            length
        } else if rest.starts_with('&') {
            let length = through(";");
            let character = entity(rest[1..length].trim_end_matches(';'));
            self.extract
                .write(character.encode_utf8(&mut [0; 4]), at..at + length);
            length
        } else {
            let length = rest.find(['<', '&']).unwrap_or(rest.len());
            self.extract.copy(&rest[..length], at);
            length
        }
    }
}

fn tag_length(text: &str) -> usize {
    let mut quote = None;
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'>' if quote.is_none() => return at + 1,
            b'"' | b'\'' if quote.is_none() => quote = Some(byte),
            _ if quote == Some(byte) => quote = None,
            _ => {}
        }
    }
    text.len()
}

/// XHTML's `<br/>`, and the end of a paragraph.
fn breaks_line(tag: &str) -> bool {
    let mut words = tag.split(['<', '>', '/', ' ', '\t', '\n']);
    let name = words
        .find(|word| !word.is_empty())
        .and_then(|name| name.rsplit(':').next());
    name == Some("br") || tag.starts_with("</") && matches!(name, Some("p" | "div"))
}

fn entity(name: &str) -> char {
    let number = match name {
        "lt" => return '<',
        "gt" => return '>',
        "amp" => return '&',
        "quot" => return '"',
        "apos" => return '\'',
        _ => match name.strip_prefix("#x") {
            Some(digits) => u32::from_str_radix(digits, 16),
            None => name.trim_start_matches('#').parse(),
        },
    };
    match number.ok().and_then(char::from_u32) {
        Some('\r') => '\n',
        Some('\0') | None => char::REPLACEMENT_CHARACTER,
        Some(character) => character,
    }
}
