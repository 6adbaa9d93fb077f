//! Grouped bars, each with its figure.

use maud::html;

const COLOURS: [&str; 4] = ["#0072b2", "#56b4e9", "#e69f00", "#d55e00"];

pub fn bars(title: &str, series: &[&str], groups: &[(String, Vec<f64>)]) -> String {
    let most =
        groups.iter().flat_map(|(_, values)| values).fold(f64::MIN_POSITIVE, |most, value| value.max(most));
    let (base, group_width) = (230.0, 680.0 / groups.len() as f64);
    let width = (group_width * 0.84 / series.len() as f64).floor();
    let svg = html! {
        svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 720 290" width="720" height="290"
            font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#1c2530" {
            rect width="720" height="290" fill="#fff" {}
            text x="20" y="24" font-size="15" font-weight="bold" { (title) }
            @for (g, (label, values)) in groups.iter().enumerate() {
                @let left = (20.0 + group_width * (g as f64 + 0.08)).round();
                @for (i, value) in values.iter().enumerate() {
                    @let (x, height) = (left + width * i as f64, (175.0 * value / most).round());
                    rect x=(x) y=(base - height) width=(width - 2.0) height=(height) fill=(COLOURS[i]) {}
                    text x=(x + width / 2.0 - 1.0) y=(base - height - 4.0) text-anchor="middle" font-size="11" { (format!("{value:.0}")) }
                }
                text x=(left + width * series.len() as f64 / 2.0) y=(base + 18.0) text-anchor="middle" { (label) }
            }
            @for (i, name) in series.iter().enumerate() {
                rect x=(20 + 175 * i) y="266" width="18" height="10" fill=(COLOURS[i]) {}
                text x=(44 + 175 * i) y="275" { (name) }
            }
        }
    };
    svg.into_string()
}
