//! TwinCAT 3's `.TcPOU`, `.TcDUT`, `.TcGVL`, `.TcIO` and `.TcTLEO`, which keep ST inside XML.

use roxmltree::Node;

use super::xml::{Writer, child, name};

/// Returns whether the file holds anything that is a source.
pub fn object(root: Node, out: &mut Writer) -> bool {
    let mut is_source = false;
    for node in root.children() {
        match name(node) {
            "POU" | "Itf" => unit(node, out),
            "DUT" | "EnumerationTextList" => declaration(node, out),
            "GVL" => {
                out.list(node, "Name");
                declaration(node, out);
            }
            _ => continue,
        }
        is_source = true;
    }
    is_source
}

fn declaration(node: Node, out: &mut Writer) {
    if let Some(declaration) = child(node, "Declaration") {
        out.code(declaration);
    }
}

/// A unit, or any member of one: they all have the same shape.
fn unit(node: Node, out: &mut Writer) {
    match name(node) {
        "Get" | "Set" => out.line(name(node), node),
        "Action" => {
            out.line("ACTION ", node);
            out.attribute(node, "Name");
        }
        _ => {}
    }
    declaration(node, out);
    if let Some(body) = child(node, "Implementation").and_then(|it| it.first_element_child()) {
        out.body(body);
    }
    members(node, out);
    out.end_of_object(node);
}

fn members(node: Node, out: &mut Writer) {
    for member in node.children() {
        match name(member) {
            "Method" | "Property" | "Action" | "Get" | "Set" => unit(member, out),
            "Folder" => members(member, out),
            _ => {}
        }
    }
}
