//! Alarms that reach somebody. TLS and e-mail are tested in `tests/interop`, against others' servers.

mod channels;
pub mod hook;
mod outages;
mod rules;
mod settings;

use crate::support::Site;

const PROGRAM: &str = "PROGRAM Main
VAR RETAIN
    {attribute 'alarm' := 'Tank is low'} {attribute 'severity' := 'high'}
    tankLow : BOOL;
    {attribute 'alarm' := 'Door is open'} {attribute 'severity' := 'low'}
    door : BOOL;
    {attribute 'alarm' := 'Frost'} {attribute 'severity' := 'critical'}
    frost : BOOL;
    {attribute 'alarm' := '-n \"é\" $$(touch run); <!channel> & {id}$R$LBcc: x'}
    odd : BOOL;
    {attribute 'alarm' := 'Bed is dry'}
    dry : ARRAY[1..40] OF BOOL;
    dryBeds : INT;
END_VAR
VAR i : INT; END_VAR
    FOR i := 1 TO 40 DO
        dry[i] := i <= dryBeds;
    END_FOR;
END_PROGRAM";

fn site(tables: &str) -> Site {
    Site::new(PROGRAM, tables)
}

#[track_caller]
fn set(site: &Site, name: &str, value: impl ToString) {
    site.ok(&["set", &format!("Main.{name}"), &value.to_string()]);
}

/// What `status` says is wrong with the service.
fn problem(site: &Site) -> String {
    let status = site.status();
    let mut services = status["services"].as_array().unwrap().iter();
    let service = services.find(|it| it["name"] == "notify").unwrap();
    service["problem"].as_str().unwrap_or_default().into()
}
