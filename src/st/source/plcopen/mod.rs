//! PLCopen XML (TC6), as OpenPLC, Beremiz, CODESYS, TwinCAT and ForgeIEC write it.

pub mod chart;
mod configuration;
mod drawn;
mod forge;
pub mod sfc;
mod units;
mod variables;

use roxmltree::Node;

use super::xml::{Writer, child, children, name};
use crate::diagnostic::codes::charts::UNKNOWN_ELEMENT;
use crate::diagnostic::codes::syntax::ACCESS_PATHS;

/// Returns whether this is a PLCopen project at all.
pub fn project(root: Node, out: &mut Writer) -> bool {
    declarations(root, out);
    root.descendants()
        .for_each(|node| report_if_unused(node, out));
    ["types", "instances", "fileHeader"]
        .iter()
        .any(|part| child(root, part).is_some())
}

/// Tells of what would otherwise be passed over in silence.
fn report_if_unused(node: Node, out: &mut Writer) {
    match name(node) {
        "accessVars" if node.first_element_child().is_some() => {
            let message = "<accessVars> has no effect: clients reach each variable by its own path";
            let help = "list the variables in the settings `opcua.publish` and `opcua.writable`";
            out.refuse(node, ACCESS_PATHS, message, help);
        }
        "body" | "inline" if let Some(second) = units::filled_languages(node).nth(1) => {
            let message = format!("<{}> is a second language in this body", name(second));
            let help = "move it to an action of its own, or delete it";
            out.refuse(second, UNKNOWN_ELEMENT, message, help);
        }
        _ => {}
    }
}

/// CODESYS puts units and types in a resource's `addData`, so they are sought at every depth.
fn declarations(parent: Node, out: &mut Writer) {
    for node in parent.children().filter(Node::is_element) {
        match name(node) {
            "pou" if forge::is_list(node) => forge::list(node, out),
            "pou" | "Interface" => units::unit(node, out),
            "dataType" | "union" => variables::named_type(node, out),
            "globalVars" => variables::global_list(node, out),
            "pool" => forge::pool(node, out),
            "ProjectStructure" | "Device" => {}
            element => {
                declarations(node, out);
                if element == "configuration"
                    || element == "resource" && name(parent) != "configuration"
                {
                    configuration::configuration(node, out);
                }
            }
        }
    }
}

/// The vendors' extensions of an element.
fn extensions<'a>(node: Node<'a, 'a>) -> impl Iterator<Item = Node<'a, 'a>> {
    let data = children(node, "addData").flat_map(|all| children(all, "data"));
    data.flat_map(|data| data.children())
}

/// An extension, which some tools write in `addData` and others in the element itself.
fn extension<'a>(node: Node<'a, 'a>, wanted: &str) -> Option<Node<'a, 'a>> {
    child(node, wanted).or_else(|| extensions(node).find(|&found| name(found) == wanted))
}

fn is_set(node: Node, attribute: &str) -> bool {
    matches!(node.attribute(attribute), Some("true" | "True" | "1"))
}

fn text_of(node: Node) -> String {
    let texts = node.descendants().filter(Node::is_text);
    texts.filter_map(|text| text.text()).collect()
}

/// Writes a declaration just as its author typed it, if CODESYS kept that. It can say more than
/// the elements do.
fn plain_declaration(node: Node, out: &mut Writer) -> bool {
    let places = [Some(node), child(node, "interface")];
    let found = places
        .into_iter()
        .flatten()
        .find_map(|place| extension(place, "InterfaceAsPlainText"));
    let found = found.filter(|&text| !text_of(text).trim().is_empty());
    found.inspect(|&text| out.code(text)).is_some()
}

/// Writes CODESYS' attributes as the pragmas they were.
fn attributes(node: Node, out: &mut Writer) {
    for attribute in extension(node, "Attributes")
        .iter()
        .flat_map(|all| all.children())
    {
        let quoted = |key| {
            let text = attribute.attribute(key).unwrap_or_default();
            let literal = crate::image::literal::quote(text, false);
            literal.replace('{', "$7B").replace('}', "$7D")
        };
        if attribute.has_attribute("Name") {
            out.line(
                &format!("{{attribute {} := {}}}", quoted("Name"), quoted("Value")),
                attribute,
            );
        }
    }
}
