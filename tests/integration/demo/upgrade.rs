//! `released-state.json` is an export from the demo as it was before it used the farm blocks.

use crate::support::Site;

#[test]
fn the_state_of_the_released_example_opens_whole() {
    let site = Site::empty();
    site.ok(&["init", "."]);
    site.write("old.json", include_str!("released-state.json"));
    site.ok(&["retain", "import", "old.json"])
        .says(&["Values imported: 249"]);
    let report = site.ok(&["check", "--json"]).json();
    let retain = &report["retain"];
    assert!(retain["kept"] == 249 && retain["dormant"] == 0, "{retain}");
}
