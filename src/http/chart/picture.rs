//! Draws strips one below another, over one time axis: lines that share a unit, and then bands.
//!
//! The panel's style sheet knows these colours, and puts its own in their place. It also tells by
//! them which text moves with the time axis under a finger.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::ticks::Tick;
use super::{Series, Sort, Spread};
use crate::logging::one_line;
use crate::past::Summary;
use crate::sorting::Ordered;

/// By the place of a path in the request. None is a colour of alarms.
pub const COLOURS: [RGBColor; 8] = [
    RGBColor(0x1F, 0x6F, 0xB2),
    RGBColor(0x1B, 0x8A, 0x6B),
    RGBColor(0x7B, 0x52, 0xB8),
    RGBColor(0x8A, 0x6D, 0x3B),
    RGBColor(0x12, 0x9B, 0xC0),
    RGBColor(0xB0, 0x4F, 0x9A),
    RGBColor(0x6B, 0x8E, 0x23),
    RGBColor(0x45, 0x52, 0x60),
];
const GRID: RGBColor = RGBColor(0xDD, 0xE1, 0xDA);
const GAP: RGBColor = RGBColor(0xE9, 0xE9, 0xE9);
const FIXED_TEXT: RGBColor = RGBColor(0x55, 0x60, 0x59);
const MOVING_TEXT: RGBColor = RGBColor(0x55, 0x60, 0x5A);

const LEFT: u32 = 44;
const RIGHT: u32 = 4;
const TITLE: u32 = 22;
const BELOW: u32 = 6;
const BAND: u32 = 20;
const AXIS: u32 = 18;
/// A column with less is grey, so that a gap shows even if it is narrower than that.
const WELL_COVERED: f64 = 0.9;
const PIXELS_PER_LETTER: f64 = 7.0;

type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Strip<'a> = Vec<(&'a Series, RGBColor)>;

/// The pixels that the time axis spans.
pub fn plot_within(width: u32) -> Range<u32> {
    LEFT..width - RIGHT
}

pub fn draw(all: &[Series], ticks: &[Tick], width: u32, line_height: u32) -> Drawn<String> {
    let strips = strips(all);
    let height_of = |strip: &Strip| match strip[0].0.is_line() {
        true => TITLE + line_height + BELOW,
        false => TITLE + BAND + BELOW,
    };
    let height = strips.iter().map(height_of).sum::<u32>() + AXIS;
    let mut svg = String::new();
    {
        let whole = SVGBackend::with_string(&mut svg, (width, height)).into_drawing_area();
        let mut rest = whole.clone();
        for strip in &strips {
            let (area, below) = rest.split_vertically(height_of(strip));
            draw_strip(&area, strip, ticks)?;
            rest = below;
        }
        let centred = font(MOVING_TEXT).pos(Pos::new(HPos::Center, VPos::Top));
        for tick in ticks.iter().filter(|tick| tick.place < 0.96) {
            let x = f64::from(LEFT) + tick.place * f64::from(width - LEFT - RIGHT);
            rest.draw_text(&tick.label, &centred, (x as i32, 2))?;
        }
        whole.present()?;
    }
    Ok(svg)
}

fn strips(all: &[Series]) -> Vec<Strip<'_>> {
    let mut strips: Vec<Strip> = Vec::new();
    for (series, colour) in all.iter().zip(COLOURS) {
        let shared = strips.iter().position(|strip| {
            let first = strip[0].0;
            first.is_line()
                && series.is_line()
                && !first.unit.is_empty()
                && first.unit == series.unit
        });
        match shared {
            Some(place) => strips[place].push((series, colour)),
            None => strips.push(vec![(series, colour)]),
        }
    }
    strips.order_by_key(|strip| !strip[0].0.is_line());
    strips
}

fn font(colour: RGBColor) -> TextStyle<'static> {
    ("sans-serif", 15).into_font().color(&colour)
}

fn draw_strip(area: &Area<'_>, strip: &Strip<'_>, ticks: &[Tick]) -> Drawn {
    let (first, colour) = strip[0];
    let title = match (strip.len(), first.unit.as_str()) {
        (1, "") => first.title.clone(),
        (1, unit) => format!("{} ({unit})", first.title),
        (_, unit) => unit.into(),
    };
    area.draw_text(&one_line(&title), &font(FIXED_TEXT), (LEFT as i32, 6))?;

    let levels = if first.is_line() {
        levels(strip)
    } else {
        0.0..1.0
    };
    let (columns, low, high) = (first.columns.len() as f64, levels.start, levels.end);
    let mut chart = ChartBuilder::on(area)
        .margin_top(TITLE)
        .margin_right(RIGHT)
        .margin_bottom(BELOW)
        .y_label_area_size(LEFT)
        .build_cartesian_2d(0.0..columns, levels)?;
    let is_gap = |column: usize| {
        let mut all = strip.iter().map(|(series, _)| &series.columns[column]);
        all.all(|it| it.covered < first.column.mul_f64(WELL_COVERED))
            .then_some(())
    };
    let gaps = runs((0..first.columns.len()).map(is_gap)).into_iter();
    chart.draw_series(
        gaps.map(|(run, ())| Rectangle::new([(run.start, high), (run.end, low)], GAP.filled())),
    )?;
    let places = ticks.iter().map(|tick| tick.place * columns);
    chart.draw_series(places.map(|x| PathElement::new(vec![(x, low), (x, high)], GRID)))?;
    if !first.is_line() {
        return draw_bands(&mut chart, first, colour);
    }
    let label = |level: &f64| level_label(*level, high - low);
    (chart.configure_mesh())
        .disable_x_mesh()
        .disable_x_axis()
        .axis_style(TRANSPARENT)
        .x_labels(0)
        .y_labels(5)
        .max_light_lines(0)
        .light_line_style(TRANSPARENT)
        .bold_line_style(GRID)
        .set_all_tick_mark_size(2)
        .label_style(font(FIXED_TEXT))
        .y_label_formatter(&label)
        .draw()?;
    (strip.iter()).try_for_each(|(series, colour)| draw_line(&mut chart, series, *colour))
}

/// With some room above and below, and never so narrow that rounding is all that shows.
fn levels(strip: &Strip<'_>) -> Range<f64> {
    let limits = strip.iter().filter_map(|(series, _)| series.limits());
    let limits = limits.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    let (low, high) = limits.unwrap_or((0.0, 1.0));
    let size = low.abs().max(high.abs());
    let room = match high - low {
        span if span > (size * 1e-6).max(1e-9) => span * 0.06,
        _ => (size * 0.05).max(0.5),
    };
    low - room..high + room
}

fn level_label(level: f64, span: f64) -> String {
    let (divisor, prefix) = match level.abs() {
        1e12.. => return format!("{level:.0e}"),
        1e9.. => (1e9, "G"),
        1e6.. => (1e6, "M"),
        1e4.. if span >= 1e3 => (1e3, "k"),
        _ => (1.0, ""),
    };
    let scale = 10_f64.powf(2.0 - (span / divisor).log10().floor()).max(1.0);
    // Adding zero turns -0 into 0.
    format!(
        "{}{prefix}",
        (level / divisor * scale).round() / scale + 0.0
    )
}

/// The line is the average of each column, and the shade round it reaches to the least and the
/// most, so that a short peak shows at any scale.
fn draw_line(chart: &mut Chart<'_, '_>, series: &Series, colour: RGBColor) -> Drawn {
    let spreads: Vec<_> = series.columns.iter().map(Spread::of).collect();
    for (run, ()) in runs(spreads.iter().map(|spread| spread.map(drop))) {
        let stretch = &spreads[run.start as usize..run.end as usize];
        let trace = |level: fn(&Spread) -> f64| {
            let levels: Vec<_> = stretch.iter().flatten().map(level).collect();
            corners(&run, &levels)
        };
        let mut shade = trace(|it| it.most);
        shade.extend(trace(|it| it.least).into_iter().rev());
        chart.draw_series([Polygon::new(shade, colour.mix(0.22).filled())])?;
        let line = LineSeries::new(trace(|it| it.average), colour.stroke_width(2));
        chart.draw_series(line)?;
    }
    Ok(())
}

/// A level for each column of the run, as points, less those in the middle of a flat stretch.
fn corners(run: &Range<f64>, levels: &[f64]) -> Vec<(f64, f64)> {
    let mut points = Vec::from_iter(levels.first().map(|level| (run.start, *level)));
    for (at, level) in levels.iter().enumerate() {
        let beside = [at.saturating_sub(1), at + 1].map(|at| levels.get(at).unwrap_or(level));
        if beside != [level, level] {
            points.push((run.start + at as f64 + 0.5, *level));
        }
    }
    points.extend(levels.last().map(|level| (run.end, *level)));
    points
}

/// A switch is a band wherever it was on at all. Anything else has a band for each value in turn.
fn draw_bands(chart: &mut Chart<'_, '_>, series: &Series, colour: RGBColor) -> Drawn {
    let is_switch = series.sort == Sort::Switch;
    let state = |column: &Summary| match is_switch {
        true => (!column.on.is_zero()).then(String::new),
        false => column.last.as_ref().map(|last| one_line(&last.literal())),
    };
    let pixels = chart.plotting_area().dim_in_pixel().0;
    let letters_per_column = f64::from(pixels) / series.columns.len() as f64 / PIXELS_PER_LETTER;
    let lettering = font(MOVING_TEXT).pos(Pos::new(HPos::Left, VPos::Center));
    let bands = runs(series.columns.iter().map(state));
    for (number, (run, name)) in bands.into_iter().enumerate() {
        let depth = if is_switch {
            0.85
        } else {
            [0.14, 0.3][number % 2]
        };
        let corners = [(run.start, 1.0), (run.end, 0.0)];
        chart.draw_series([Rectangle::new(corners, colour.mix(depth).filled())])?;
        let room = (run.end - run.start) * letters_per_column;
        if !name.is_empty() && room > name.chars().count() as f64 + 1.0 {
            chart.draw_series([Text::new(name, (run.start + 2.0, 0.5), lettering.clone())])?;
        }
    }
    Ok(())
}

/// The stretches of columns that have the same something.
fn runs<T: PartialEq>(columns: impl Iterator<Item = Option<T>>) -> Vec<(Range<f64>, T)> {
    let mut runs: Vec<(Range<f64>, T)> = Vec::new();
    for (at, column) in columns.enumerate() {
        let (Some(column), at) = (column, at as f64) else {
            continue;
        };
        match runs.last_mut() {
            Some((run, same)) if run.end == at && *same == column => run.end = at + 1.0,
            _ => runs.push((at..at + 1.0, column)),
        }
    }
    runs
}
