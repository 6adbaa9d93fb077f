//! SVG charts, in colours that colour-blind readers can tell apart.

use std::fmt::Write;

use maud::{Markup, html};

use crate::model::Protocol;
use crate::text::plain;

const WIDTH: f64 = 720.0;
pub const INK: &str = "#1c2530";
pub const MUTED: &str = "#56616e";
pub const PROJECT_COLOURS: [&str; 3] = ["#56a8dc", "#eba73c", "#3fb08f"];
pub const LINE_COLOURS: [&str; 5] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"];

pub struct Chart {
    title: String,
    height: f64,
    drawing: Markup,
    key: Vec<LegendItem>,
    note: String,
}

pub struct LegendItem {
    pub label: String,
    pub colour: &'static str,
    pub is_line: bool,
}

impl LegendItem {
    fn swatch(&self, x: f64, y: f64) -> Markup {
        let (top, height) = if self.is_line { (y + 3.5, 3) } else { (y, 10) };
        html! { rect x=(x) y=(top) width="20" height=(height) fill=(self.colour) {} }
    }
}

/// The plotting area, and the scales into it.
pub struct Frame {
    pub left: f64,
    pub height: f64,
    /// Periods, for most.
    pub across: (f64, f64),
    pub values: (f64, f64),
}

const TOP: f64 = 14.0;
const BOTTOM: f64 = 34.0;
const RIGHT: f64 = 30.0;

/// About `count` round numbers in a range.
pub fn ticks((low, high): (f64, f64), count: f64, least_step: f64) -> Vec<f64> {
    let rough = ((high - low) / count).max(least_step);
    let power = 10_f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0, 10.0].iter().map(|n| n * power).find(|step| *step >= rough).unwrap_or(rough);
    ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64)
        .map(|n| n as f64 * step)
        .collect()
}

fn tenth(value: f64) -> f64 {
    (value * 10.0).round() / 10.0
}

impl Frame {
    pub fn new(periods: (u32, u32), values: (f64, f64)) -> Self {
        let across = (periods.0.into(), periods.1.max(periods.0 + 1).into());
        Self { left: 70.0, height: 250.0, across, values: (values.0, values.1.max(values.0 + 1e-6)) }
    }

    pub fn x(&self, period: f64) -> f64 {
        tenth(
            self.left
                + (period - self.across.0) / (self.across.1 - self.across.0) * (WIDTH - RIGHT - self.left),
        )
    }

    pub fn y(&self, value: f64) -> f64 {
        let share = ((value - self.values.0) / (self.values.1 - self.values.0)).clamp(0.0, 1.0);
        tenth(TOP + (1.0 - share) * (self.height - TOP - BOTTOM))
    }

    /// A box, as part of a path.
    pub fn block(&self, (from, to): (f64, f64), (low, high): (f64, f64)) -> String {
        format!("M{} {}H{}V{}H{}Z", self.x(from), self.y(low), self.x(to), self.y(high), self.x(from))
    }

    pub fn points(&self, points: &[(f64, f64)]) -> String {
        points.iter().fold(String::new(), |mut path, &(x, y)| {
            write!(path, "{},{} ", self.x(x), self.y(y)).unwrap_or_default();
            path
        })
    }

    /// A line with a dot at its end.
    pub fn line(&self, points: &[(f64, f64)], colour: &str, width: f64) -> Markup {
        html! {
            polyline points=(self.points(points)) fill="none" stroke=(colour) stroke-width=(width) stroke-linejoin="round" {}
            @if let Some(&(x, y)) = points.last() { circle cx=(self.x(x)) cy=(self.y(y)) r=(width + 1.5) fill=(colour) {} }
        }
    }

    pub fn value_axis(&self, label: impl Fn(f64) -> String) -> Markup {
        html! {
            @for value in ticks(self.values, 5.0, 1e-6) {
                line x1=(self.left) x2=(WIDTH - RIGHT) y1=(self.y(value)) y2=(self.y(value)) stroke=(INK) stroke-opacity="0.12" {}
                text x=(self.left - 8.0) y=(self.y(value) + 4.0) text-anchor="end" fill=(MUTED) { (label(value)) }
            }
        }
    }

    /// Adds the axis of periods, which shows dates on a calendar.
    pub fn chart(
        &self,
        protocol: &Protocol,
        title: &str,
        drawing: Markup,
        key: Vec<LegendItem>,
        note: &str,
    ) -> Chart {
        let label = |period: f64| {
            protocol.schedule.calendar.map_or(period.to_string(), |calendar| {
                let span = calendar.opens(self.across.1 as u32) - calendar.opens(self.across.0 as u32);
                let form = match span.num_days() {
                    ..2 => "%H:%M:%S",
                    2..200 => "%-d %b",
                    _ => "%b %Y",
                };
                calendar.opens(period as u32).format(form).to_string()
            })
        };
        let is_dated = protocol.schedule.calendar.is_some();
        let axis = ticks(self.across, if is_dated { 5.0 } else { 8.0 }, 1.0)
            .into_iter()
            .map(|period| (period, label(period)));
        self.chart_over(
            axis,
            if is_dated { title.into() } else { format!("{title}, by period") },
            drawing,
            key,
            note,
        )
    }

    /// Adds any axis, given its ticks with their labels.
    pub fn chart_over(
        &self,
        axis: impl Iterator<Item = (f64, String)>,
        title: String,
        drawing: Markup,
        key: Vec<LegendItem>,
        note: &str,
    ) -> Chart {
        let base = self.height - BOTTOM;
        let drawing = html! {
            (drawing)
            line x1=(self.left) x2=(WIDTH - RIGHT) y1=(base) y2=(base) stroke=(MUTED) {}
            @for (tick, label) in axis {
                line x1=(self.x(tick)) x2=(self.x(tick)) y1=(base) y2=(base + 5.0) stroke=(MUTED) {}
                text x=(self.x(tick)) y=(base + 24.0) text-anchor="middle" fill=(MUTED) { (label) }
            }
        };
        Chart { title, height: self.height, drawing, key, note: note.into() }
    }
}

impl Chart {
    /// With room for what is drawn below its axis.
    pub fn taller_by(self, more: f64) -> Self {
        Self { height: self.height + more, ..self }
    }

    pub fn html(&self) -> Markup {
        html! {
            figure {
                h3 { (plain(&self.title)) }
                svg viewBox=(format!("0 0 {WIDTH} {}", self.height)) font-size="12" role="img" aria-label=(plain(&self.title)) { (self.drawing) }
                figcaption {
                    @for key in &self.key { span.key { svg viewBox="0 0 20 10" { (key.swatch(0.0, 0.0)) } (plain(&key.label)) } }
                    div { (plain(&self.note)) }
                }
            }
        }
    }

    /// A file of its own, with the title, key and note drawn in.
    pub fn svg(&self) -> String {
        let (mut x, mut y, mut places) = (20.0, self.height + 40.0, Vec::new());
        for key in &self.key {
            let width = 44.0 + 7.0 * key.label.chars().count() as f64;
            if x + width > WIDTH {
                (x, y) = (20.0, y + 20.0);
            }
            places.push((key, x, y));
            x += width;
        }
        let note = textwrap::wrap(&self.note, 105);
        let height = y + 28.0 + 16.0 * note.len() as f64;
        let svg = html! {
            svg xmlns="http://www.w3.org/2000/svg" viewBox=(format!("0 0 {WIDTH} {height}")) width=(WIDTH) height=(height)
                font-family="Helvetica, Arial, sans-serif" font-size="12" fill=(INK) {
                rect width=(WIDTH) height=(height) fill="#fff" {}
                text x="20" y="24" font-size="15" font-weight="bold" { (plain(&self.title)) }
                g transform="translate(0 32)" { (self.drawing) }
                @for (key, x, y) in places { (key.swatch(x, y)) text x=(x + 25.0) y=(y + 9.5) { (plain(&key.label)) } }
                @for (i, line) in note.iter().enumerate() { text x="20" y=(y + 32.0 + 16.0 * i as f64) fill=(MUTED) { (plain(line)) } }
            }
        };
        svg.into_string()
    }
}

/// The chance of success in each period so far, on an axis that runs `until` a later one.
pub fn probability_chart(protocol: &Protocol, trend: &[(u32, f64)], until: u32) -> Chart {
    let frame = Frame { height: 210.0, ..Frame::new((0, until), (0.0, 1.0)) };
    let points: Vec<(f64, f64)> = trend.iter().map(|&(period, chance)| (period.into(), chance)).collect();
    let drawing = html! { (frame.value_axis(|share| format!("{:.0}%", 100.0 * share))) (frame.line(&points, LINE_COLOURS[0], 2.0)) };
    frame.chart(protocol, "Chance that the trial succeeds", drawing, Vec::new(), "")
}
