//! Charts as inline SVG. Callers give marks in the units of the data; a point that is not finite is left out.

mod heat;
mod mark;
mod path;
mod pen;
mod scale;

pub use heat::Heat;
pub use mark::Mark;
pub use pen::Pen;
pub use scale::{Axis, extent};

use maud::{Markup, html};
use scale::Scale;

pub type Point = (f64, f64);

/// Drawing units. Two make about a pixel on a phone, so whole numbers are fine enough.
const WIDTH: f64 = 800.0;
const LETTER: f64 = 15.0;
const TOP: f64 = 20.0;
const RIGHT: f64 = 34.0;
const BOTTOM: f64 = 84.0;
/// How far a mark may reach beyond the axes before it is cut.
const BLEED: f64 = 12.0;

pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    height: f64,
    marks: Vec<Mark>,
    legend: Vec<Markup>,
}

impl Chart {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, height: 540.0, marks: Vec::new(), legend: Vec::new() }
    }

    pub fn short(self) -> Self {
        Self { height: 430.0, ..self }
    }

    /// Later marks lie on top.
    pub fn add(&mut self, mark: Mark) {
        self.marks.push(mark);
    }

    /// Adds a mark and its line in the legend.
    pub fn named(&mut self, name: &str, mark: Mark) {
        if !mark.is_empty() {
            self.legend.push(html! { li { (mark.key()) (name) } });
        }
        self.add(mark);
    }

    /// `None` when there is nothing to draw.
    pub fn render(self) -> Option<Markup> {
        let points = || self.marks.iter().flat_map(Mark::points);
        let x = self.x.fit(extent(points().map(|point| point.0))?);
        let y = self.y.fit(extent(points().filter(|point| x.holds(point.0)).map(|point| point.1))?);
        let widest = y.ticks.iter().map(|tick| tick.1.chars().count()).max().unwrap_or(0);
        let (left, right, bottom) = (62.0 + LETTER * widest as f64, WIDTH - RIGHT, self.height - BOTTOM);
        let (x, y) = (x.onto(left, right), y.onto(bottom, TOP));
        let (from, to) = ((left - BLEED, TOP - BLEED), (right + BLEED, bottom + BLEED));
        let size = (to.0 - from.0, to.1 - from.1);
        let description = format!("{}: {} against {}", self.title, self.y.label, self.x.label);
        Some(html! {
            figure {
                figcaption { (self.title) }
                svg.chart viewBox={ "0 0 " (WIDTH) " " (self.height) } role="img" aria-label=(description) {
                    (self.axes(&x, &y))
                    // A nested viewport clips without needing an id that is unique in the page.
                    svg x=(from.0) y=(from.1) width=(size.0) height=(size.1)
                        viewBox={ (from.0) " " (from.1) " " (size.0) " " (size.1) } {
                        @for mark in &self.marks { (mark.draw(&x, &y)) }
                    }
                }
                @for mark in &self.marks { @if let Mark::Heat(heat) = mark { (heat.legend()) } }
                @if !self.legend.is_empty() { ul.legend { @for entry in &self.legend { (entry) } } }
            }
        })
    }

    fn axes(&self, x: &Scale, y: &Scale) -> Markup {
        let ((left, right), (bottom, top)) = (x.ends(), y.ends());
        let grid: String = y.ticks.iter().map(|tick| format!("M{left} {}H{right}", y.at(tick.0))).collect();
        let ticks: String = x.ticks.iter().map(|tick| format!("M{} {bottom}v9", x.at(tick.0))).collect();
        let widest = x.ticks.iter().map(|tick| tick.1.chars().count()).max().unwrap_or(0) as f64;
        let every = (x.ticks.len() as f64 * (widest + 1.0) * LETTER / WIDTH).ceil().max(1.0) as usize;
        let squeezed = |label: &str, room: f64| (label.chars().count() as f64 * 0.88 * LETTER > room).then_some(room);
        html! {
            path d=(grid) stroke="#e4e8ec" stroke-width="2" {}
            path d={ "M" (left) " " (top) "V" (bottom) "H" (right) (ticks) }
                fill="none" stroke="#7a858f" stroke-width="2" {}
            g text-anchor="end" { @for (at, text) in &y.ticks { text x=(left - 10) y=(y.at(*at) + 8) { (text) } } }
            g text-anchor="middle" {
                @for (at, text) in x.ticks.iter().step_by(every) { text x=(x.at(*at)) y=(bottom + 36) { (text) } }
                text x=((left + right) / 2) y=(bottom + 72) lengthAdjust="spacingAndGlyphs"
                    textLength=[squeezed(&self.x.label, f64::from(right - left))] { (self.x.label) }
                text transform="rotate(-90)" x=(-(top + bottom) / 2) y="24" lengthAdjust="spacingAndGlyphs"
                    textLength=[squeezed(&self.y.label, f64::from(top + bottom))] { (self.y.label) }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drawn(name: &str, points: Vec<Point>) -> Option<String> {
        let mut chart = Chart::new(name, Axis::linear(name), Axis::linear(name));
        chart.named(name, Mark::Line(points, Pen::series(0)));
        chart.render().map(Markup::into_string)
    }

    #[test]
    fn names_are_escaped_wherever_they_appear() {
        let svg = drawn("\"><script>", vec![(0.0, 1.0), (1.0, 1.0)]).unwrap();
        assert!(!svg.contains("<script") && svg.contains("&quot;&gt;&lt;script&gt;"));
    }

    #[test]
    fn undefined_points_are_left_out() {
        assert_eq!(drawn("a", vec![(0.0, f64::NAN)]), None);
        assert!(!drawn("a", vec![(0.0, 1.0), (1.0, f64::NAN), (2.0, 1.0)]).unwrap().contains("NaN"));
    }
}
