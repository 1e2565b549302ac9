//! Colours, dashes and symbols that can be told apart without colour vision and in grey.

use maud::{Markup, html};

/// Okabe and Ito's palette, less the yellow that white paper hides.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222"];
/// Five dashes and four symbols share no factor with seven colours, so pairs repeat only after 35 and 28 series.
const DASHES: [&str; 5] = ["", "18 8", "5 7", "22 7 5 7", "10 10"];
/// A circle, a square, a triangle and a diamond, each drawn from its centre.
const SYMBOLS: [&str; 4] =
    ["m-9 0a9 9 0 1 0 18 0a9 9 0 1 0-18 0", "m-8-8h16v16h-16z", "m0-11l10 18h-20z", "m0-11l11 11-11 11-11-11z"];
const SMALL_SYMBOLS: [&str; 4] =
    ["m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0", "m-4-4h8v8h-8z", "m0-5l5 9h-10z", "m0-5l5 5-5 5-5-5z"];
/// Viridis, whose lightness rises evenly.
pub const RAMP: [&str; 12] = [
    "#440154", "#482173", "#433e85", "#38588c", "#2d708e", "#25858e", "#1e9b8a", "#2ab07f", "#52c569", "#86d549",
    "#c2df23", "#fde725",
];

#[derive(Clone, Copy)]
pub struct Pen {
    pub(super) colour: &'static str,
    pattern: usize,
    width: f64,
    pub(super) opacity: f64,
}

impl Pen {
    pub const INK: Self = Self { colour: "#222222", pattern: 0, width: 4.0, opacity: 1.0 };
    pub const GUIDE: Self = Self { colour: "#6b7680", pattern: 4, width: 2.0, opacity: 1.0 };

    /// The pen of series number `place`.
    pub fn series(place: usize) -> Self {
        Self { colour: COLOURS[place % COLOURS.len()], pattern: place, ..Self::INK }
    }

    /// One of `count` series that have an order, from dark to light.
    pub fn ordered(place: usize, count: usize) -> Self {
        Self { colour: RAMP[(place * 9 / count.saturating_sub(1).max(1)).min(9)], pattern: place, ..Self::INK }
    }

    pub fn thin(self) -> Self {
        Self { width: 1.6, ..self }
    }

    pub fn solid(self) -> Self {
        Self { pattern: 0, ..self }
    }

    pub fn faded(self, opacity: f64) -> Self {
        Self { opacity, ..self }
    }

    pub(super) fn symbol(self, is_small: bool) -> &'static str {
        (if is_small { SMALL_SYMBOLS } else { SYMBOLS })[self.pattern % SYMBOLS.len()]
    }

    pub(super) fn stroke(self, path: &str) -> Markup {
        let dash = Some(DASHES[self.pattern % DASHES.len()]).filter(|dash| !dash.is_empty());
        html! {
            path d=(path) fill="none" stroke=(self.colour) stroke-width=(self.width) stroke-dasharray=[dash]
                opacity=[(self.opacity < 1.0).then_some(self.opacity)] {}
        }
    }

    pub(super) fn fill(self, path: &str) -> Markup {
        html! { path d=(path) fill=(self.colour) opacity=[(self.opacity < 1.0).then_some(self.opacity)] {} }
    }

    /// A sample of the pen's line, to set in text.
    pub fn key(self) -> Markup {
        key(self.stroke("M0 12h60"))
    }
}

pub fn key(sample: Markup) -> Markup {
    html! { svg.key viewBox="0 0 60 24" aria-hidden="true" { (sample) } }
}
