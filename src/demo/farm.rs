//! A model of the built-in site's water and soil. The soil is far quicker than real soil, so
//! that there is something to watch.

use std::time::Duration;

pub const BEDS: usize = 4;

const STEP: Duration = Duration::from_millis(50);
/// With no request for this long the outputs drop, as a real device's watchdog would make them.
const WATCHDOG: Duration = Duration::from_secs(10);
/// After this long alone the beds are as dry as they get.
const LONGEST_GAP: Duration = Duration::from_secs(1800);
/// Bar, at full speed against shut valves.
const PUMP_HEAD: f64 = 6.5;
/// Seconds that the line takes to follow the pump.
const LINE_LAG: f64 = 0.4;
/// Litres a minute through one valve at 1 bar.
const VALVE_FLOW: f64 = 13.0;
/// Points of moisture lost in a second.
const DRYING: [f64; BEDS] = [0.16, 0.13, 0.11, 0.09];
/// Points of moisture for each litre.
const WETTING: f64 = 3.5;
const DRIEST: f64 = 8.0;
const WETTEST: f64 = 55.0;
const TANK_LITRES: f64 = 500.0;
/// Seconds that the tank's float valve takes to make good most of a loss.
const REFILL_LAG: f64 = 300.0;

pub struct Farm {
    pub pump_running: bool,
    /// Tenths of a percent.
    pub pump_speed: u16,
    pub valves: [bool; BEDS],
    /// Percent.
    pub moisture: [f64; BEDS],
    /// Bar.
    pub pressure: f64,
    /// From 0 to 1.
    pub tank: f64,
}

impl Farm {
    /// The first bed is dry enough to be watered at once, by day or by night.
    pub fn new() -> Self {
        Self {
            pump_running: false,
            pump_speed: 0,
            valves: [false; BEDS],
            moisture: [26.0, 24.0, 29.0, 27.0],
            pressure: 0.0,
            tank: 0.8,
        }
    }

    /// Litres a minute.
    pub fn flow(&self) -> f64 {
        self.open_valves() * self.flow_per_valve()
    }

    /// Lets the time since the last request go by.
    pub fn advance(&mut self, elapsed: Duration) {
        let mut done = Duration::ZERO;
        while done < elapsed.min(LONGEST_GAP) {
            if done >= WATCHDOG {
                (self.pump_running, self.valves) = (false, [false; BEDS]);
            }
            self.step(STEP.min(elapsed - done).as_secs_f64());
            done += STEP;
        }
    }

    fn step(&mut self, seconds: f64) {
        let pumps = self.pump_running && self.tank > 0.0;
        let speed = if pumps {
            f64::from(self.pump_speed.min(1000)) / 1000.0
        } else {
            0.0
        };
        let settled = PUMP_HEAD * speed * speed / (1.0 + 0.25 * self.open_valves());
        self.pressure += (settled - self.pressure) * seconds / LINE_LAG;

        let litres = self.flow_per_valve() * seconds / 60.0;
        for ((moisture, open), drying) in self.moisture.iter_mut().zip(self.valves).zip(DRYING) {
            let gained = if open { litres * WETTING } else { 0.0 };
            *moisture = (*moisture + gained - drying * seconds).clamp(DRIEST, WETTEST);
        }
        self.tank +=
            (1.0 - self.tank) * seconds / REFILL_LAG - litres * self.open_valves() / TANK_LITRES;
    }

    fn open_valves(&self) -> f64 {
        self.valves.iter().map(|&open| f64::from(open)).sum()
    }

    /// Drippers shut below a little pressure.
    fn flow_per_valve(&self) -> f64 {
        if self.pressure > 0.05 {
            VALVE_FLOW * self.pressure.sqrt()
        } else {
            0.0
        }
    }
}
