//! Draws watched variables as a timing diagram in SVG. A lane keeps one entry for each pixel
//! column in which it changed, so a run of any length takes the same memory.

use std::fmt::{self, Write as _};
use std::fs::File;
use std::io::Write as _;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::time::show_duration;
use crate::image::{Elementary, Kind, Symbols, Value, Variable};

pub const MOST_LANES: usize = 200;
const COLUMNS: u32 = 1000;
const CHARACTER_WIDTH: u32 = 7;
const LONGEST_LABEL: usize = 60;
const AXIS_HEIGHT: u32 = 28;
const LANE_GAP: u32 = 12;
/// Right of the lanes, for their scales.
const MARGIN: u32 = 150;
const STYLE: &str = "text{font:11.6px monospace;fill:#222}.scale{fill:#666}.grid{stroke:#ddd}\
    .line{fill:none;stroke:#1565c0;stroke-width:1.4}.on{fill:#c8e6c9;stroke:#2e7d32}\
    .state{fill:#fff3e0;stroke:#b26a00}.miss{stroke:#c62828;stroke-dasharray:4 3}";

pub struct Plot {
    path: PathBuf,
    file: File,
    symbols: Arc<Symbols>,
    length: Duration,
    reached: Duration,
    lanes: Vec<Lane>,
}

struct Lane {
    variable: Variable,
    shape: Shape,
    changes: Vec<Change>,
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Switch,
    Curve,
    /// Boxes that hold the value's name: enums, text and dates.
    States,
}

/// All that happened in one column.
struct Change {
    column: u32,
    lowest: Value,
    highest: Value,
    last: Value,
}

impl Plot {
    pub fn create(
        path: &Path,
        symbols: &Arc<Symbols>,
        variables: &[Variable],
        length: Duration,
    ) -> Result<Self> {
        let count = variables.len();
        ensure!(
            count <= MOST_LANES,
            "a plot holds at most {MOST_LANES} variables, not {count}; choose some with --watch"
        );
        let lane = |variable: &Variable| Lane {
            variable: variable.clone(),
            shape: Shape::of(symbols.kind(variable)),
            changes: Vec::new(),
        };
        Ok(Self {
            path: path.to_owned(),
            file: File::create(path).with_context(|| cannot_write(path))?,
            symbols: Arc::clone(symbols),
            length: length.max(Duration::from_micros(1)),
            reached: Duration::ZERO,
            lanes: variables.iter().map(lane).collect(),
        })
    }

    pub fn set(&mut self, lane: usize, time: Duration, value: Value) {
        let column = self.column(time);
        let changes = &mut self.lanes[lane].changes;
        match changes.last_mut().filter(|change| change.column == column) {
            Some(change) => {
                if level(&value) < level(&change.lowest) {
                    change.lowest = value.clone();
                } else if level(&value) > level(&change.highest) {
                    change.highest = value.clone();
                }
                change.last = value;
            }
            None => changes.push(Change {
                column,
                lowest: value.clone(),
                highest: value.clone(),
                last: value,
            }),
        }
    }

    pub fn extend_to(&mut self, time: Duration) {
        self.reached = time;
    }

    pub fn finish(mut self, misses: &[Duration]) -> Result<()> {
        let mut svg = String::new();
        self.draw(&mut svg, misses)?;
        self.file
            .write_all(svg.as_bytes())
            .with_context(|| cannot_write(&self.path))
    }

    fn column(&self, time: Duration) -> u32 {
        (time.div_duration_f64(self.length).min(1.0) * f64::from(COLUMNS)).round() as u32
    }

    fn draw(&self, svg: &mut String, misses: &[Duration]) -> fmt::Result {
        let labels = self
            .lanes
            .iter()
            .map(|lane| lane.variable.path.chars().count());
        let left = (labels.max().unwrap_or(0).min(LONGEST_LABEL) as u32 + 4) * CHARACTER_WIDTH;
        let lanes: u32 = self
            .lanes
            .iter()
            .map(|lane| lane.shape.height() + LANE_GAP)
            .sum();
        let (width, height) = (left + COLUMNS + MARGIN, AXIS_HEIGHT + lanes);
        writeln!(
            svg,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}">"#
        )?;
        writeln!(
            svg,
            r#"<style>{STYLE}</style><rect width="100%" height="100%" fill="white"/>"#
        )?;
        writeln!(svg, r#"<g transform="translate({left} 0)">"#)?;
        let step = tick_step(self.length);
        for tick in (0..)
            .map(|count| step * count)
            .take_while(|&tick| tick <= self.length)
        {
            let (x, label) = (self.column(tick), show_duration(tick));
            writeln!(
                svg,
                r#"<path class="grid" d="M{x} 20V{height}"/><text class="scale" x="{x}" y="14" text-anchor="middle">{label}</text>"#
            )?;
        }
        let mut top = AXIS_HEIGHT;
        for lane in &self.lanes {
            let (label, middle) = (
                escaped(&lane.variable.path, LONGEST_LABEL),
                lane.shape.height() / 2 + 4,
            );
            writeln!(
                svg,
                r#"<g transform="translate(0 {top})"><text x="-12" y="{middle}" text-anchor="end">{label}</text>"#
            )?;
            match lane.shape {
                Shape::States => self.draw_states(svg, lane)?,
                Shape::Switch | Shape::Curve => self.draw_levels(svg, lane)?,
            }
            writeln!(svg, "</g>")?;
            top += lane.shape.height() + LANE_GAP;
        }
        for &miss in misses {
            writeln!(
                svg,
                r#"<path class="miss" d="M{} 20V{height}"/>"#,
                self.column(miss)
            )?;
        }
        writeln!(svg, "</g></svg>")
    }

    fn draw_levels(&self, svg: &mut String, lane: &Lane) -> fmt::Result {
        let height = f64::from(lane.shape.height());
        let values = lane
            .changes
            .iter()
            .flat_map(|change| [&change.lowest, &change.highest, &change.last]);
        let values = values.filter(|value| level(value).is_finite());
        let by_level = |a: &&Value, b: &&Value| level(a).total_cmp(&level(b));
        let (Some(lowest), Some(highest)) =
            (values.clone().min_by(by_level), values.max_by(by_level))
        else {
            return Ok(());
        };
        let (low, high) = if lane.shape == Shape::Switch {
            (0.0, 1.0)
        } else {
            (level(lowest), level(highest))
        };
        let y = |value| {
            let share = ((level(value) - low) / (high - low)).clamp(0.0, 1.0);
            height * if share.is_nan() { 0.5 } else { 1.0 - share }
        };
        let mut steps = String::new();
        for Change {
            column,
            lowest,
            highest,
            last,
        } in &lane.changes
        {
            write!(steps, "H{column}")?;
            if lowest != highest {
                write!(steps, "V{:.1}V{:.1}", y(lowest), y(highest))?;
            }
            write!(steps, "V{:.1}", y(last))?;
        }
        let end = self.column(self.reached);
        if lane.shape == Shape::Switch {
            return writeln!(
                svg,
                r#"<path class="on" d="M0 {height}{steps}H{end}V{height}"/>"#
            );
        }
        writeln!(
            svg,
            r#"<path class="line" d="M0 {:.1}{steps}H{end}"/>"#,
            y(&lane.changes[0].last)
        )?;
        let scale = if low == high {
            vec![(lowest, height / 2.0 + 4.0)]
        } else {
            vec![(highest, 9.0), (lowest, height)]
        };
        for (value, y) in scale {
            let text = self.text(lane, value, MARGIN - 8);
            writeln!(
                svg,
                r#"<text class="scale" x="{}" y="{y}">{text}</text>"#,
                COLUMNS + 8
            )?;
        }
        Ok(())
    }

    fn draw_states(&self, svg: &mut String, lane: &Lane) -> fmt::Result {
        let height = lane.shape.height();
        let ends = lane.changes.iter().skip(1).map(|change| change.column);
        for (change, end) in lane
            .changes
            .iter()
            .zip(ends.chain([self.column(self.reached)]))
        {
            let (x, width) = (change.column, end.saturating_sub(change.column).max(1));
            let title = self.text(lane, &change.last, COLUMNS);
            writeln!(
                svg,
                r#"<rect class="state" x="{x}" width="{width}" height="{height}"><title>{title}</title></rect>"#
            )?;
            if width >= 4 * CHARACTER_WIDTH {
                writeln!(
                    svg,
                    r#"<text x="{}" y="13">{}</text>"#,
                    x + 3,
                    self.text(lane, &change.last, width - 4)
                )?;
            }
        }
        Ok(())
    }

    fn text(&self, lane: &Lane, value: &Value, width: u32) -> String {
        escaped(
            &self.symbols.literal(lane.variable.ty, value),
            (width / CHARACTER_WIDTH) as usize,
        )
    }
}

impl Shape {
    fn of(kind: &Kind) -> Self {
        use Elementary::{Bool, Char, Date, Ldate, Wchar};
        match kind {
            Kind::Elementary(Bool) => Self::Switch,
            Kind::Elementary(Char | Wchar | Date | Ldate) => Self::States,
            Kind::Elementary(_) | Kind::Subrange { .. } => Self::Curve,
            _ => Self::States,
        }
    }

    fn height(self) -> u32 {
        if self == Self::Curve { 44 } else { 18 }
    }
}

fn level(value: &Value) -> f64 {
    match *value {
        Value::Bool(on) => u8::from(on).into(),
        Value::Integer(whole) => whole as f64,
        Value::Real(real) => real.into(),
        Value::Lreal(real) => real,
        Value::Text(_) => 0.0,
    }
}

/// A round interval that gives at most a dozen ticks.
fn tick_step(length: Duration) -> Duration {
    let decades = |unit: Duration, count| {
        (0..count).flat_map(move |power| [1, 2, 5].map(|n| unit * n * 10u32.pow(power)))
    };
    let sixtieths = [1, 60]
        .into_iter()
        .flat_map(|unit| [1, 2, 5, 10, 15, 30].map(|n| unit * n));
    let seconds = sixtieths
        .chain([1, 2, 3, 6, 12].map(|hours| hours * 3600))
        .map(Duration::from_secs);
    let mut steps = decades(Duration::from_micros(1), 6)
        .chain(seconds)
        .chain(decades(Duration::from_hours(24), 5));
    steps.find(|&step| step * 12 >= length).unwrap_or(length)
}

/// Text for XML, cut to `longest` characters.
fn escaped(text: &str, longest: usize) -> String {
    let mut escaped = String::new();
    let cut = text.chars().count() > longest;
    for character in text.chars().take(longest - usize::from(cut)) {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '\0'..'\x20' | '\u{FFFE}' | '\u{FFFF}' => escaped.push(char::REPLACEMENT_CHARACTER),
            other => escaped.push(other),
        }
    }
    if cut {
        escaped.push('…');
    }
    escaped
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write the plot to {}", path.display())
}
