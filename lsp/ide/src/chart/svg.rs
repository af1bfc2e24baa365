//! Writes a chart as SVG. Each step and each arrow has a row of its own, so no labels collide.
//!
//! Colours are attributes, which a page that embeds the picture overrides by class.

use super::{Arrow, Chart, Event};

/// In pixels. The first is the width of a character.
const CHARACTER: f64 = 7.3;
const ROW: f64 = 26.0;
const BOX: f64 = 20.0;
const MARGIN: f64 = 12.0;
const NARROWEST_LANE: f64 = 84.0;

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn width(text: &str) -> f64 {
    (text.chars().count() as f64 * CHARACTER + MARGIN).round()
}

/// The picture so far, which is `width` wide and reaches down to `y`.
struct Sheet {
    centres: Vec<f64>,
    width: f64,
    y: f64,
}

impl Sheet {
    fn new(chart: &Chart) -> Sheet {
        let mut centres = Vec::new();
        let mut right = MARGIN;
        for name in &chart.lanes {
            let room = (width(name) + MARGIN).max(NARROWEST_LANE);
            centres.push(right + room / 2.0);
            right += room;
        }
        let labels = chart
            .events
            .iter()
            .flat_map(|event| event.arrows.iter().map(|arrow| &arrow.label).chain([&event.label]));
        let widest = labels.map(|label| width(label)).fold(0.0, f64::max);
        let spare = (widest + MARGIN - right).max(0.0);
        let lanes = centres.len() as f64;
        for (at, centre) in centres.iter_mut().enumerate() {
            *centre = (*centre + spare * (at as f64 + 0.5) / lanes).round();
        }
        Sheet { centres, width: right + spare + MARGIN, y: 0.0 }
    }

    /// A text on a rectangle, as near to `x` as the edges allow.
    fn plate(&self, class: &str, text: &str, x: f64, y: f64, [fill, stroke]: [&str; 2]) -> String {
        let width = width(text);
        let left = (x - width / 2.0).min(self.width - MARGIN - width).max(MARGIN);
        format!(
            r#"<g class="{class}"><rect x="{left}" y="{}" width="{width}" height="{BOX}" rx="3" fill="{fill}" stroke="{stroke}"/><text x="{}" y="{}" text-anchor="middle">{}</text></g>"#,
            y - BOX / 2.0,
            left + width / 2.0,
            y + 4.0,
            escaped(text)
        )
    }

    fn arrow(&mut self, arrow: &Arrow, lane: usize) -> String {
        let from = self.centres[arrow.lane];
        let to = self.centres[lane];
        let y = self.y + BOX;
        let label =
            self.plate("cargo", &arrow.label, (from + to) / 2.0, y - BOX / 2.0, ["#fff", "none"]);
        self.y += ROW;
        let barb = to + 8.0_f64.copysign(from - to);
        let dashes = if arrow.takes { "none" } else { "5 3" };
        format!(
            r##"{label}<g class="arrow" stroke="#1a5fb4" fill="#1a5fb4"><circle cx="{from}" cy="{y}" r="2"/><path d="M{from} {y}H{to}" stroke-dasharray="{dashes}"/><path d="M{to} {y}L{barb} {}v7z"/></g>"##,
            y - 3.5
        )
    }

    fn event(&mut self, event: &Event) -> String {
        let arrows = String::from_iter(event.arrows.iter().map(|it| self.arrow(it, event.lane)));
        let x = self.centres[event.lane];
        let firing = self.plate("firing", &event.label, x, self.y + BOX / 2.0, ["#eee", "#555"]);
        self.y += ROW;
        format!("<g class=\"step\" data-position=\"{}\">{arrows}{firing}</g>\n", event.number)
    }

    /// Marks where a lasso's loop begins, or that it is under way.
    fn loop_line(&mut self, from: usize) -> String {
        let y = self.y + BOX / 2.0;
        self.y += ROW;
        let words = format!("↻ for ever from step {from}");
        format!(
            "<g class=\"loop\"><path d=\"M0 {y}H{}\" stroke=\"#b5651d\" stroke-width=\"2\"/>{}</g>\n",
            self.width,
            self.plate("sign", &words, 0.0, y, ["#fff", "#b5651d"])
        )
    }
}

impl Chart {
    /// A whole SVG document. The group of each step has its number as `data-position`, and a dashed
    /// arrow only reads.
    pub fn svg(&self) -> String {
        let mut sheet = Sheet::new(self);
        sheet.width = sheet.width.max(3.0 * NARROWEST_LANE);
        let top = BOX + MARGIN;
        sheet.y = top + MARGIN / 2.0;
        let mut rows = String::new();
        let mut loop_from = self.loop_from;
        for event in &self.events {
            if let Some(from) = loop_from.take_if(|from| *from <= event.number) {
                rows += &sheet.loop_line(from);
            }
            rows += &sheet.event(event);
        }
        let width = sheet.width;
        let height = sheet.y + MARGIN;
        let lines = String::from_iter(sheet.centres.iter().map(|x| format!("M{x} {top}V{height}")));
        let heads = self.lanes.iter().zip(&sheet.centres);
        let heads = String::from_iter(
            heads.map(|(name, x)| sheet.plate("head", name, *x, top / 2.0, ["#dbe9fb", "#1a5fb4"])),
        );
        format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="monospace" font-size="12">
<title>{}</title>
<rect class="paper" width="{width}" height="{height}" fill="#fff"/>
<path class="lanes" d="{lines}" stroke="#bbb"/>
{rows}<g class="heads"><rect class="paper" width="{width}" height="{top}" fill="#fff"/>{heads}</g>
</svg>
"##,
            escaped(&self.title)
        )
    }
}
