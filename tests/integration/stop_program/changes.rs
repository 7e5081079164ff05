//! Through a reload, a restart and a deploy's trial.

use super::*;

#[test]
fn a_stopped_program_stays_stopped_through_a_reload_and_its_half_scan_is_never_stored() {
    let relays = Device::start();
    let site = Site::new(FARM, &settings(&relays));
    let daemon = site.start();
    wait_for_coils(&relays, [true; 3]);
    site.ok(&["set", "Irrigation.zone", "9"]);
    wait_for_coils(&relays, [false, false, true]);

    // Both programs move to other places in the list, and the lamp becomes Irrigation's.
    site.ok(&["set", "Frost.lamp", "TRUE"]);
    wait_until("the lamp", || relays.coil(LAMP));
    let edited = FARM.replace("pump := TRUE;", "pump := TRUE; Frost.lamp := TRUE;");
    site.write(
        "main.st",
        format!("PROGRAM First VAR n : INT; END_VAR n := 1; END_PROGRAM\n{edited}"),
    );
    site.ok(&["reload"]);
    wait_for_states(&site, ["faulted", "running"]);
    wait_until("the lamp to go safe", || !relays.coil(LAMP));
    let_frost_run(&site);
    wait_for_coils(&relays, [false, false, true]);
    assert_never_dipped(&relays, HEATER);

    // A write to retained state is answered once all of it is stored.
    let after = site.value("after").to_string();
    site.ok(&["set", "after", &after]);
    drop(daemon);
    let _daemon = site.start();
    wait_for_states(&site, ["running"; 2]);
    let_frost_run(&site);
    assert_eq!(site.value("Frost.torn"), 0);
    wait_for_coils(&relays, [true; 3]);
}

#[test]
fn a_reload_can_bring_the_setting_and_take_it_away() {
    let relays = Device::start();
    let together = relays_at(&relays.setting());
    let site = Site::new(FARM, &together);
    let _daemon = site.start();
    site.set_settings(&format!("{ALONE}{together}"));
    site.ok(&["reload"]);
    wait_for_coils(&relays, [true; 3]);
    site.ok(&["set", "Irrigation.zone", "9"]);
    wait_for_coils(&relays, [false, false, true]);

    site.ok(&["set", "Irrigation.zone", "1"]);
    site.set_settings(&together);
    site.ok(&["reload"]);
    assert_eq!(site.status()["state"], "faulted");
    wait_for_coils(&relays, [false; 3]);
    site.ok(&["start"]);
    wait_for_coils(&relays, [true; 3]);
}

#[test]
fn a_fault_of_one_program_fails_a_trial_and_the_others_never_notice() {
    let relays = Device::start();
    let site = Site::new(FARM, &settings(&relays));
    let _daemon = site.start();
    wait_for_coils(&relays, [true; 3]);
    let edited = FARM.replace("pump := TRUE;", "pump := zone > 0;");
    let new = Site::new(&edited, &settings(&relays));
    site.ok(&["deploy", new.path().to_str().unwrap()]);

    site.ok(&["set", "Irrigation.zone", "9"]);
    let went_back = |it: &String| it.contains("it faulted: Irrigation is stopped: index 9");
    wait_for(
        "the way back",
        || site.status()["problems"].to_string(),
        went_back,
    );
    wait_for_states(&site, ["running"; 2]);
    wait_for_coils(&relays, [true; 3]);
    assert_never_dipped(&relays, HEATER);
}
