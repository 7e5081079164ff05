//! What `--emit st` prints compiles to the same program, whatever it came from.

use crate::support::Site;

#[track_caller]
fn lists_the_same(site: &Site, source: &str) {
    site.write(
        "listing.st",
        site.ok(&["check", source, "--emit", "st"]).stdout,
    );
    let [given, listed] =
        [source, "listing.st"].map(|it| site.ok(&["sim", it, "--scans", "3", "--json"]));
    assert_eq!(given.json(), listed.json(), "{source}");
}

#[test]
fn every_container_lists_as_plain_st() {
    let saved = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/integration/syntax/saved"
    );
    for name in ["codesys.xml", "field.forge", "project.EXP", "twincat"] {
        lists_the_same(&Site::empty(), &format!("{saved}/{name}"));
    }
}

#[test]
fn a_list_of_globals_keeps_the_name_of_its_file() {
    let site = Site::empty();
    site.write("in/GVL.st", "VAR_GLOBAL level : INT; END_VAR");
    site.write(
        "in/main.st",
        "PROGRAM Main GVL.level := level + 1; END_PROGRAM // no line end",
    );
    lists_the_same(&site, "in");
}
