//! The things that a chart can draw.

use super::path::{Spot, rectangle, trace};
use super::pen::key;
use super::scale::Scale;
use super::{Heat, LETTER, Pen, Point};
use maud::{Markup, html};

pub enum Mark {
    /// It breaks where a point is not finite.
    Line(Vec<Point>, Pen),
    /// `[x, low, high]`.
    Band(Vec<[f64; 3]>, Pen),
    Points(Vec<Point>, Pen),
    /// Small points, for when there are many.
    Dots(Vec<Point>, Pen),
    /// `[left, right, height]`.
    Bars(Vec<[f64; 3]>, Pen),
    Heat(Heat),
    /// A named upright line at an x. Like the next, it does not widen the axes.
    Upright(f64, &'static str),
    /// An upright line with a name from the scenario, which is written at its top.
    Tag(f64, String),
    /// A named level line at a y.
    Level(f64, &'static str),
}

fn is_finite(point: &Point) -> bool {
    point.0.is_finite() && point.1.is_finite()
}

impl Mark {
    /// The points that the axes must cover.
    pub(super) fn points(&self) -> impl Iterator<Item = Point> + '_ {
        let all: Box<dyn Iterator<Item = Point>> = match self {
            Self::Line(points, _) | Self::Points(points, _) | Self::Dots(points, _) => Box::new(points.iter().copied()),
            Self::Band(rows, _) => Box::new(rows.iter().flat_map(|&[x, low, high]| [(x, low), (x, high)])),
            Self::Bars(bars, _) => Box::new(bars.iter().flat_map(|&[left, right, top]| [(left, top), (right, 0.0)])),
            Self::Heat(heat) => {
                Box::new(heat.values.iter().any(|at| at.is_finite()).then_some(heat.corners).into_iter().flatten())
            }
            Self::Upright(..) | Self::Tag(..) | Self::Level(..) => Box::new(std::iter::empty()),
        };
        all.filter(is_finite)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.points().next().is_none()
    }

    pub(super) fn key(&self) -> Markup {
        match self {
            Self::Line(_, pen) => pen.key(),
            Self::Band(_, pen) | Self::Bars(_, pen) => key(pen.fill("M0 0h60v24H0z")),
            Self::Points(_, pen) | Self::Dots(_, pen) => key(pen.fill(&format!("M40 12{}", pen.symbol(false)))),
            Self::Heat(_) | Self::Upright(..) | Self::Tag(..) | Self::Level(..) => html! {},
        }
    }

    pub(super) fn draw(&self, x: &Scale, y: &Scale) -> Markup {
        let spot = |point: &Point| (x.at(point.0), y.at(point.1));
        let ((left, right), (bottom, top)) = (x.ends(), y.ends());
        match self {
            Self::Line(points, pen) => {
                let pieces = || points.split(|point| !is_finite(point));
                let path: String = pieces().map(|piece| trace(&piece.iter().map(spot).collect::<Vec<_>>())).collect();
                let lone: Vec<Spot> = pieces().filter(|piece| piece.len() == 1).flatten().map(spot).collect();
                html! { (pen.stroke(&path)) @if !lone.is_empty() { (symbols(lone, *pen, true)) } }
            }
            Self::Band(rows, pen) => {
                let outline = |rows: &[[f64; 3]]| {
                    let there = rows.iter().map(|row| spot(&(row[0], row[1])));
                    trace(&there.chain(rows.iter().rev().map(|row| spot(&(row[0], row[2])))).collect::<Vec<_>>())
                };
                pen.fill(&rows.split(|row| row.iter().any(|at| !at.is_finite())).map(outline).collect::<String>())
            }
            Self::Points(_, pen) => symbols(self.points().map(|point| spot(&point)).collect(), *pen, false),
            Self::Dots(_, pen) => symbols(self.points().map(|point| spot(&point)).collect(), *pen, true),
            Self::Bars(bars, pen) => {
                let seen = bars.iter().filter(|bar| bar.iter().all(|at| at.is_finite()) && y.at(bar[2]) != y.at(0.0));
                let bar = |&[from, to, height]: &[f64; 3]| rectangle(spot(&(from, height)), spot(&(to, 0.0)), 5);
                pen.fill(&seen.map(bar).collect::<String>())
            }
            Self::Heat(heat) => heat.draw(x, y),
            Self::Upright(at, name) if x.holds(*at) => {
                let at = x.at(*at);
                html! {
                    (Pen::GUIDE.stroke(&format!("M{at} {top}V{bottom}")))
                    text transform="rotate(-90)" x=(8 - bottom) y=(at + 24) { (name) }
                }
            }
            Self::Tag(at, name) if x.holds(*at) => {
                let at = x.at(*at);
                html! {
                    (Pen::GUIDE.stroke(&format!("M{at} {top}V{bottom}")))
                    text transform="rotate(-90)" x=(-top) y=(at + 32) text-anchor="end" { (name) }
                }
            }
            Self::Level(at, name) if y.holds(*at) => html! {
                (Pen::GUIDE.stroke(&format!("M{left} {}H{right}", y.at(*at))))
                text x=(right) y=((y.at(*at) - 8).max(top + LETTER as i32)) text-anchor="end" { (name) }
            },
            Self::Upright(..) | Self::Tag(..) | Self::Level(..) => html! {},
        }
    }
}

fn symbols(mut spots: Vec<Spot>, pen: Pen, is_small: bool) -> Markup {
    spots.sort_unstable();
    spots.dedup();
    pen.fill(&spots.iter().map(|(x, y)| format!("M{x} {y}{}", pen.symbol(is_small))).collect::<String>())
}
