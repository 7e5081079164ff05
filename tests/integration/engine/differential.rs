//! Optimised code, plain code and Pulley must leave the same state and report the same fault.

use super::{Mode, generator, seeds, simulate};

#[test]
fn every_mode_agrees_on_random_programs() {
    for seed in seeds(8) {
        let source = generator::program(seed);
        let plain = simulate(&source, 6, Mode::Plain);
        for mode in [Mode::Optimised, Mode::Pulley] {
            let other = simulate(&source, 6, mode);
            assert_eq!(
                other["fault"], plain["fault"],
                "seed {seed}, {mode:?}\n{source}"
            );
            for (path, value) in plain["values"].as_object().unwrap() {
                assert_eq!(
                    &other["values"][path], value,
                    "seed {seed}, {mode:?}: {path}\n{source}"
                );
            }
        }
    }
}
