//! What CODESYS and TwinCAT add to a chart.

use roxmltree::Node;

use super::super::{Writer, child, children, extension, is_set, name, text_of};
use crate::diagnostic::codes::syntax::BAD_CHART;

/// How the GUIDs of an element's properties begin.
pub const MINIMUM_TIME: &str = "cacf1a68";
const LEFT_OUT: &str = "01580b27";
const STEP_ACTIONS: [(&str, &str); 3] = [
    ("a6b08bd8", "ENTRY_ACTION"),
    ("700a583f", "STEP_ACTION"),
    ("a2621e18", "EXIT_ACTION"),
];

/// The element that holds a property, unless that is blank.
pub fn property<'a>(element: Node<'a, 'a>, guid: &str) -> Option<Node<'a, 'a>> {
    let is_it = |it: &Node| {
        let own = it
            .attribute("guid")
            .unwrap_or_default()
            .trim_start_matches('{');
        own.get(..guid.len())
            .is_some_and(|own| own.eq_ignore_ascii_case(guid))
    };
    let found = children(extension(element, "attributes")?, "attribute").find(is_it)?;
    (!text_of(found).trim().is_empty()).then_some(found)
}

/// Writes the attributes that make the chart run as it does there.
pub fn settings(body: Node, out: &mut Writer) {
    let header = child(body.document().root_element(), "fileHeader");
    let product = header.and_then(|header| header.attribute("productName"));
    let product = product.unwrap_or_default().to_ascii_uppercase();
    let has_properties = |element| extension(element, "attributes").is_some();
    if product.contains("CODESYS")
        || product.contains("TWINCAT")
        || body.children().any(has_properties)
    {
        out.line("{attribute 'codesys_order'}", body);
    }
    let settings = body.ancestors().find_map(|it| extension(it, "SFCSettings"));
    let uses_defaults = |it| child(it, "UseDefaults").is_some_and(|it| text_of(it) == "true");
    let own = settings.filter(|&settings| !uses_defaults(settings));
    if let Some(flags) = own.and_then(|settings| child(settings, "Flags")) {
        let used = flags.children().filter(|&flag| is_set(flag, "Use"));
        let used = used.map(|flag| format!("SFC{}", name(flag).trim_start_matches("SFC")));
        let list = Vec::from_iter(used).join(", ");
        out.line(&format!("{{attribute 'sfc_flags' := '{list}'}}"), flags);
    }
}

pub fn step_actions(step: Node, out: &mut Writer) {
    for (guid, qualifier) in STEP_ACTIONS {
        if let Some(action) = property(step, guid) {
            out.code(action);
            out.write(&format!("({qualifier});"), action);
        }
    }
}

pub fn refuse_if_left_out(element: Node, out: &mut Writer) {
    if property(element, LEFT_OUT).is_some_and(|it| text_of(it).trim() == "TRUE") {
        let message = "this part of the chart is excluded from the build";
        out.refuse(
            element,
            BAD_CHART,
            message,
            "delete it, or include it again",
        );
    }
}
