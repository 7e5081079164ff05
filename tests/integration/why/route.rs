//! `/api/why`. tests/page drives its screen.

use serde_json::json;

use super::Why;
use crate::http::client::{Client, WRITABLE, set_http, site};

#[test]
fn only_an_admin_may_ask_and_learns_who_wrote() {
    let site = site(WRITABLE);
    let daemon = site.start();
    let (grower, admin) = (Client::of(&daemon, "operate"), Client::of(&daemon, "admin"));
    let route = "/api/why?path=Main.dry";
    Client::new(&daemon).get(route).is(401);
    grower.get(route).is(403);
    admin.get(route).refuses(404, "[recorder]");

    set_http(&site, &format!("{WRITABLE}\n[recorder]"));
    site.ok(&["reload"]);
    let recorded = || admin.get(route).code == 200;
    crate::support::wait_until("the recording", recorded);
    grower.write("Main.dry", 22.5).is(200);
    let answer = admin.get(&format!("{route}&at=now")).is(200);
    Why(serde_json::from_str(&answer.body).unwrap())
        .has(json!({"kind": "write", "value": 22.5, "user": "operate", "via": "http"}));
    admin
        .get("/api/why?path=Main.wet")
        .refuses(404, "no variable");
    admin
        .get(&format!("{route}&at=-1h"))
        .refuses(404, "begins at");
    admin
        .get(&format!("{route}&at=dusk"))
        .refuses(400, "not a time");
    admin.get("/api/why").refuses(400, "path");
}
