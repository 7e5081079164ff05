//! The libraries that a vendor's project says that it uses.

use roxmltree::Node;

use super::{Sources, codesys2, xml};

/// Those of a `.plcproj`, or of PLCopen XML from CODESYS, less the tool's own.
pub fn named_in(root: Node) -> Vec<String> {
    let given = root.descendants().filter_map(|node| match xml::name(node) {
        "PlaceholderReference" | "LibraryReference" => {
            let is_system = xml::child(node, "SystemLibrary").and_then(|flag| flag.text());
            node.attribute("Include")
                .filter(|_| is_system != Some("true"))
        }
        "Library" if node.attribute("SystemLibrary") != Some("true") => node.attribute("Name"),
        _ => None,
    });
    // A version and a maker may follow, and `#` marks a placeholder.
    let names = given.filter_map(|text| text.trim_start_matches('#').split(',').next());
    names.map(str::to_owned).collect()
}

/// In an export from CODESYS 2.3, each is the line after LIBRARY: a file's name, and then its date.
fn named_in_export(text: &str) -> Vec<String> {
    let pairs = text.lines().zip(text.lines().skip(1));
    let lines = pairs.filter(|(first, _)| first.trim_end() == "LIBRARY");
    let names = lines.filter_map(|(_, line)| line.get(..line.to_ascii_lowercase().find(".lib")?));
    names.map(str::to_owned).collect()
}

impl Sources {
    /// Each once. It reads the files again, so it is only for explaining an error.
    pub fn vendor_libraries(&self) -> Vec<String> {
        let mut found = self.project_libraries.clone();
        for id in self.ids().filter(|&id| self.is_from_codesys(id)) {
            let file = self.file(id);
            if codesys2::is_export(file) {
                found.extend(named_in_export(&file.text));
            } else if let Ok(document) = xml::parse(file) {
                found.extend(named_in(document.root()));
            }
        }
        found.sort();
        found.dedup();
        found
    }
}
