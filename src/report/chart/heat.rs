//! Heat maps, as one path for each colour.

use super::Point;
use super::path::rectangle;
use super::pen::RAMP;
use super::scale::Scale;
use crate::numeric::{show, show_digits};
use maud::{Markup, html};

/// Even tiles that fill a rectangle. A tile without a finite value is blank.
pub struct Heat {
    pub columns: usize,
    /// Row by row, from the bottom.
    pub values: Vec<f64>,
    /// Its lower left and upper right.
    pub corners: [Point; 2],
    /// The values at the ends of the colour scale.
    pub range: (f64, f64),
    pub is_share: bool,
}

impl Heat {
    fn is_flat(&self) -> bool {
        self.range.1 - self.range.0 <= 1e-9 * self.range.1.abs()
    }

    fn shade(&self, value: f64) -> Option<usize> {
        let share = if self.is_flat() { 0.5 } else { (value - self.range.0) / (self.range.1 - self.range.0) };
        value.is_finite().then(|| ((share * RAMP.len() as f64) as usize).min(RAMP.len() - 1))
    }

    pub(super) fn draw(&self, x: &Scale, y: &Scale) -> Markup {
        let ([from, to], rows) = (self.corners, self.values.len() / self.columns.max(1));
        let edge = |from: f64, to: f64, place: usize, count: usize| from + (to - from) * place as f64 / count as f64;
        let corner =
            |column, row| (x.at(edge(from.0, to.0, column, self.columns)), y.at(edge(from.1, to.1, row, rows)));
        let mut paths = RAMP.map(|_| String::new());
        for (row, values) in self.values.chunks(self.columns.max(1)).enumerate() {
            let mut column = 0;
            for run in values.chunk_by(|a, b| self.shade(*a) == self.shade(*b)) {
                if let Some(shade) = self.shade(run[0]) {
                    paths[shade] += &rectangle(corner(column, row + 1), corner(column + run.len(), row), 1);
                }
                column += run.len();
            }
        }
        html! {
            g shape-rendering="crispEdges" {
                @for (path, colour) in paths.iter().zip(RAMP) {
                    @if !path.is_empty() { path d=(path) fill=(colour) {} }
                }
            }
        }
    }

    pub(super) fn legend(&self) -> Markup {
        let text = |value: f64| if self.is_share { show_digits(100.0 * value, 3) + "%" } else { show(value) };
        html! {
            div.ramp {
                (text(self.range.0))
                @if self.is_flat() { " everywhere" } @else {
                    svg viewBox={ "0 0 " (RAMP.len()) " 1" } preserveAspectRatio="none"
                        shape-rendering="crispEdges" aria-hidden="true" {
                        @for (place, colour) in RAMP.iter().enumerate() {
                            rect x=(place) width="1" height="1" fill=(colour) {}
                        }
                    }
                    (text(self.range.1))
                }
            }
        }
    }
}
