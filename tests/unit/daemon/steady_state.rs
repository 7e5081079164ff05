//! Proves that the scan thread does not allocate, with the real engine and field port.

use std::time::{Duration, Instant};

use crate::daemon::Site;
use crate::demo::{self, Folder};
use crate::image::{RunState, Snapshot};
use crate::modbus::Field;
use crate::scan::{Boot, Cycle, Loaded, Restored, WallClock, Write};
use crate::settings::Settings;

/// Beside the irrigation site, it calls every kind of function that the host provides.
const CHORES: &str = "
PROGRAM Chores
VAR n, i : DINT; x : LREAL; text : STRING; wide : WSTRING; t : TIME; END_VAR
  n := n + 1;
  x := SIN(DINT_TO_LREAL(n)) ** 2.0;
  text := CONCAT(LREAL_TO_STRING(x), ' ', DINT_TO_STRING(n), ' ', TIME_TO_STRING(TIME()));
  wide := STRING_TO_WSTRING(text);
  x := STRING_TO_LREAL(WSTRING_TO_STRING(wide));
  t := STRING_TO_TIME('T#1m30s');
  i := 0;
  WHILE i < 100000 DO i := i + 1 + n MOD 2; END_WHILE;
END_PROGRAM";

#[test]
fn the_scan_allocates_nothing() {
    scan_without_allocating("stop_all", CHORES);
}

#[test]
fn nor_does_it_beside_a_program_that_has_stopped_alone() {
    let broken = "PROGRAM Broken VAR n : INT; END_VAR n := 1 / n; END_PROGRAM";
    scan_without_allocating("stop_program", &format!("{CHORES}\n{broken}"));
}

fn scan_without_allocating(on_fault: &str, chores: &str) {
    let temporary = tempfile::tempdir().unwrap();
    let folder = Folder::claim(Some(temporary.path().into())).unwrap();
    let settings = folder
        .write_site(demo::spawn_field().unwrap(), "never-used")
        .unwrap();
    std::fs::write(temporary.path().join("program/chores.st"), chores).unwrap();
    let layer = temporary.path().join("furrow.d/fault.toml");
    std::fs::create_dir_all(layer.parent().unwrap()).unwrap();
    std::fs::write(layer, format!("plc.on_fault = '{on_fault}'")).unwrap();
    let site = Site::build(Settings::load(&settings).unwrap()).unwrap();
    let step = site.settings.plc.cycle.0;

    let (field, port) = Field::start(site.mapping, site.settings.copy_for_record(), &[]).unwrap();
    let memory = site.catalog.initial.to_vec();
    let restored = Ok(Restored {
        memory,
        clock: Duration::ZERO,
        saved_at: None,
        from_backup: false,
    });
    let mut loaded = Loaded::new(
        site.runner,
        site.catalog,
        port,
        WallClock::new(site.settings.plc.time_zone()),
    );
    loaded.record(Some(crate::recorder::conditions_of(&site.settings)));
    let (mut cycle, plc) = Cycle::new(
        loaded,
        Boot {
            restored,
            stopped: false,
            wall_time_valid: true,
        },
    )
    .unwrap();

    // The cycle is turned by hand, since allocations are counted for the calling thread.
    let mut now = Instant::now();
    // With a reader of every change, and a force on something that the program writes.
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let asking = runtime.spawn({
        let plc = plc.clone();
        async move {
            let catalog = plc.snapshot().catalog.clone();
            let variable = catalog.symbols.resolve("Chores.i").unwrap();
            let (bytes, hour) = (vec![0; 4], Duration::from_secs(3600));
            let forced = plc.force(&catalog, Write { variable, bytes }, hour * 1000);
            forced.await.unwrap();
            plc.watch(|catalog| vec![catalog.symbols.root()]).await
        }
    });
    while !asking.is_finished() {
        cycle.turn(now, now);
        std::thread::sleep(Duration::from_millis(1));
    }
    let mut changes = runtime.block_on(asking).unwrap().unwrap();
    // The tape is read for a while, and then left to fill. Checkpoints are asked for too.
    let (tape, mut entry) = (plc.next_tape().unwrap(), Vec::with_capacity(1 << 20));
    let mut taped = 0;
    let mut held = plc.snapshot();
    let mut turn_until = |done: &dyn Fn(&Snapshot) -> bool| {
        let began = Instant::now();
        while !done(&held) {
            assert!(
                began.elapsed() < Duration::from_secs(60),
                "{:?}",
                held.state
            );
            cycle.turn(now, now);
            held = plc.snapshot();
            now += step;
            if held.stats.scans % 500 == 0 {
                plc.want_checkpoint();
            }
            while held.stats.scans < 1000 && tape.read(&mut entry).unwrap().is_some() {
                taped += 1;
            }
        }
        (held.stats.scans, held.field.devices[0].polls)
    };
    let (scans, polls) = turn_until(&|seen| {
        seen.stats.scans > 10 && seen.field.devices.iter().all(|device| device.online)
    });
    let counted = allocation_counter::measure(|| {
        turn_until(&|seen| {
            seen.stats.scans > scans + 2000 && seen.field.devices[0].polls > polls + 2
        });
    });
    assert_eq!(plc.snapshot().state, RunState::Running);
    assert_eq!(counted.count_total, 0);
    assert!(taped > 900);
    assert!(std::iter::from_fn(|| changes.try_next()).count() > 100);
    runtime.block_on(field.shutdown());
}
