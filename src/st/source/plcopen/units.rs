//! Programs, functions, blocks and interfaces, and their members.

use roxmltree::Node;

use super::{Writer, child, children, extension, extensions, is_set, name, variables};

/// A unit, or any member of one: they all have the same shape.
pub fn unit(node: Node, out: &mut Writer) {
    match name(node) {
        "GetAccessor" => out.line("GET", node),
        "SetAccessor" => out.line("SET", node),
        _ => {}
    }
    if !super::plain_declaration(node, out) {
        if !name(node).ends_with("Accessor") {
            header(node, out);
        }
        if let Some(interface) = child(node, "interface") {
            variables::sections(interface, out);
        }
    }
    out.room_for_variables(node);
    for body in children(node, "body").filter_map(language) {
        out.body(body);
    }
    members(node, out);
    out.end_of_object(node);
}

/// CODESYS leaves an empty `<ST>` beside a chart, which it keeps as an extension.
pub fn language<'a>(body: Node<'a, 'a>) -> Option<Node<'a, 'a>> {
    let is_language =
        |&node: &Node| node.is_element() && !matches!(name(node), "addData" | "documentation");
    (extension(body, "CFC").or_else(|| filled_languages(body).next()))
        .or_else(|| body.children().find(is_language))
}

/// Those of a body's languages that have something in them. There should be one at most.
pub fn filled_languages<'a>(body: Node<'a, 'a>) -> impl Iterator<Item = Node<'a, 'a>> {
    body.children().filter(|&node| match name(node) {
        "ST" | "IL" => !super::text_of(node).trim().is_empty(),
        "LD" | "FBD" | "SFC" => node.first_element_child().is_some(),
        _ => false,
    })
}

fn members(node: Node, out: &mut Writer) {
    for member in node.children().chain(extensions(node)) {
        match name(member) {
            "Method" | "Property" | "action" | "GetAccessor" | "SetAccessor" => unit(member, out),
            "Methods" | "Properties" | "actions" => members(member, out),
            "transitions" => super::sfc::named_transitions(member, out),
            _ => {}
        }
    }
}

fn header(node: Node, out: &mut Writer) {
    let keyword = match (name(node), node.attribute("pouType")) {
        ("pou", Some("functionBlock")) => "FUNCTION_BLOCK",
        ("pou", kind) => kind.unwrap_or("pouType"),
        (element, _) => element,
    };
    let interface = child(node, "interface").unwrap_or(node);
    let find = |wanted| extension(interface, wanted).or_else(|| extension(node, wanted));
    super::attributes(interface, out);
    out.line(keyword, node);
    if let Some(modifiers) = find("AccessModifiers") {
        let words = ["Private", "Protected", "Internal", "Abstract", "Final"];
        for word in words.into_iter().filter(|word| is_set(modifiers, word)) {
            out.write(&format!(" {word}"), modifiers);
        }
    }
    out.optional(" ", node, "name");
    if let Some(result) = find("returnType").filter(|result| result.first_element_child().is_some())
    {
        out.write(" : ", result);
        variables::type_in(result, out);
    }
    if let Some(inheritance) = find("Inheritance") {
        bases(inheritance, out);
    }
    out.write(";", node);
}

pub fn bases(inheritance: Node, out: &mut Writer) {
    for keyword in ["Extends", "Implements"] {
        for (index, base) in children(inheritance, keyword).enumerate() {
            out.write(
                &format!(" {} ", if index == 0 { keyword } else { "," }),
                base,
            );
            out.text(base);
        }
    }
}
