//! Axes: the range that they cover, their ticks, and the map from data to drawing units.

use crate::numeric::show_digits;

const MOST_NAMED_TICKS: usize = 10;
const LONGEST_NAME: usize = 14;

#[derive(Clone)]
enum Kind {
    Linear,
    Percent,
    /// Whole numbers without separators, from the first to the last.
    Years,
    Log,
    /// Names at 0, 1, 2 and so on.
    Names(Vec<String>),
}

#[derive(Clone)]
pub struct Axis {
    pub(super) label: String,
    kind: Kind,
    covered: Vec<f64>,
    start: Option<f64>,
    end: Option<f64>,
}

/// The least and the greatest of the finite values.
pub fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    let (low, high) = finite.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    (low <= high).then_some((low, high))
}

impl Axis {
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), kind: Kind::Linear, covered: Vec::new(), start: None, end: None }
    }

    /// Shows 0.5 as 50%.
    pub fn percent(label: impl Into<String>) -> Self {
        Self { kind: Kind::Percent, ..Self::linear(label) }
    }

    pub fn years(label: impl Into<String>) -> Self {
        Self { kind: Kind::Years, ..Self::linear(label) }
    }

    /// For positive values only.
    pub fn log(label: impl Into<String>) -> Self {
        Self { kind: Kind::Log, ..Self::linear(label) }
    }

    pub fn names(label: impl Into<String>, names: Vec<String>) -> Self {
        Self { kind: Kind::Names(names), ..Self::linear(label) }
    }

    /// Reaches this value even if the data do not.
    pub fn covering(mut self, value: f64) -> Self {
        self.covered.push(value);
        self
    }

    /// Ends at this value, and cuts off the data beyond.
    pub fn ending(self, end: f64) -> Self {
        Self { end: Some(end), ..self }
    }

    /// Shows exactly this range.
    pub fn within(self, start: f64, end: f64) -> Self {
        Self { start: Some(start), end: Some(end), ..self }
    }

    pub(super) fn fit(&self, (low, high): (f64, f64)) -> Scale {
        let (low, high) = self.covered.iter().fold((low, high), |(low, high), at| (low.min(*at), high.max(*at)));
        let low = self.start.unwrap_or(low);
        let end = self.end.filter(|end| *end > low);
        let scale = |low, high, ticks, is_log| Scale { low, high, ticks, is_log, from: 0.0, to: 1.0 };
        match &self.kind {
            Kind::Names(names) => scale(-0.5, names.len() as f64 - 0.5, named_ticks(names), false),
            Kind::Log if low > 0.0 && high >= 10.0 * low => {
                let (low, high) = (libm::log10(low), libm::log10(high));
                scale(low, high, log_ticks(low, high), true)
            }
            kind => {
                let is_years = matches!(kind, Kind::Years);
                let (low, high) = widened(low, end.unwrap_or(high), is_years);
                let step = nice_step(high - low).max(if is_years { 1.0 } else { 0.0 });
                let low = if is_years || self.start.is_some() { low } else { (low / step + 1e-6).floor() * step };
                let high = if is_years || end.is_some() { high } else { (high / step - 1e-6).ceil() * step };
                let text = |at: f64| match kind {
                    Kind::Years => format!("{}", at as i64),
                    Kind::Percent => format!("{}%", show_digits(100.0 * at, 10)),
                    _ => compact(at, low.abs().max(high.abs())),
                };
                let places = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
                let ticks = places.take(12).map(|place| place as f64 * step).map(|at| (at, text(at)));
                scale(low, high, ticks.collect(), false)
            }
        }
    }
}

/// Gives a width to a range that has none beyond rounding.
fn widened(low: f64, high: f64, is_years: bool) -> (f64, f64) {
    let size = low.abs().max(high.abs());
    match (high - low > 1e-7 * size && size > 1e-300, is_years) {
        (true, _) => (low, high),
        (false, true) => (low - 1.0, high + 1.0),
        (false, false) if size > 1e-300 => (low - 0.1 * size, high + 0.1 * size),
        (false, false) => (0.0, 1.0),
    }
}

/// 1, 2 or 5 times a power of ten that cuts the width into at most six parts.
fn nice_step(width: f64) -> f64 {
    let power = libm::exp10(libm::log10(width / 6.0).floor());
    power * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power * 6.000_001 >= width).unwrap_or(10.0)
}

/// A tick's text, with the suffix that suits the largest tick of its axis.
fn compact(value: f64, largest: f64) -> String {
    let suffix = [(1e9, "bn"), (1e6, "M"), (1e4, "k")].into_iter().find(|(size, _)| (*size..1e12).contains(&largest));
    match suffix.filter(|_| value != 0.0) {
        Some((_, "k")) => show_digits(value / 1e3, 10) + "k",
        Some((size, suffix)) => show_digits(value / size, 10) + suffix,
        None => show_digits(value, 10),
    }
}

/// Between two logarithms: powers of ten, and three times them where those are few.
fn log_ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    let factors: &[f64] = if high - low < 3.0 { &[1.0, 3.0] } else { &[1.0] };
    let powers = (low.floor() as i32..=high.ceil() as i32).step_by((high - low) as usize / 6 + 1);
    let values = powers.flat_map(|power| factors.iter().map(move |factor| factor * libm::exp10(power.into())));
    values.filter(|at| (low - 1e-9..=high + 1e-9).contains(&libm::log10(*at))).map(|at| (at, compact(at, at))).collect()
}

fn named_ticks(names: &[String]) -> Vec<(f64, String)> {
    let shortened = |name: &String| match name.chars().count() > LONGEST_NAME {
        true => name.chars().take(LONGEST_NAME - 1).chain(['…']).collect(),
        false => name.clone(),
    };
    let shown = names.iter().enumerate().step_by(names.len().div_ceil(MOST_NAMED_TICKS).max(1));
    shown.map(|(place, name)| (place as f64, shortened(name))).collect()
}

pub struct Scale {
    /// Logarithms on a log axis.
    low: f64,
    high: f64,
    is_log: bool,
    from: f64,
    to: f64,
    pub ticks: Vec<(f64, String)>,
}

impl Scale {
    pub fn onto(self, from: f64, to: f64) -> Self {
        Self { from, to, ..self }
    }

    fn share(&self, value: f64) -> f64 {
        (if self.is_log { libm::log10(value) } else { value } - self.low) / (self.high - self.low)
    }

    pub fn holds(&self, value: f64) -> bool {
        (-1e-6..=1.000_001).contains(&self.share(value))
    }

    pub fn at(&self, value: f64) -> i32 {
        (self.from + self.share(value).clamp(-1e3, 1e3) * (self.to - self.from) + 0.5) as i32
    }

    pub fn ends(&self) -> (i32, i32) {
        (self.from as i32, self.to as i32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(axis: Axis, low: f64, high: f64) -> String {
        axis.fit((low, high)).ticks.into_iter().map(|tick| tick.1).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_at_any_size() {
        assert_eq!(ticks(Axis::linear(""), 0.02, 0.29), "0 0.05 0.1 0.15 0.2 0.25 0.3");
        assert_eq!(ticks(Axis::linear(""), 0.0, 1.4e8), "0 50M 100M 150M");
        assert_eq!(ticks(Axis::linear(""), -3e-6, 4e-6), "-4e-6 -2e-6 0 2e-6 4e-6");
        assert_eq!(ticks(Axis::percent(""), 0.0, 0.7), "0% 20% 40% 60% 80%");
        assert_eq!(ticks(Axis::years(""), 2024.0, 2026.0), "2024 2025 2026");
        assert_eq!(ticks(Axis::log(""), 0.01, 20.0), "0.01 0.1 1 10");
        assert_eq!(ticks(Axis::log(""), 0.011, 0.99), "0.03 0.1 0.3");
    }

    #[test]
    fn a_range_without_width_gets_one() {
        assert_eq!(ticks(Axis::linear(""), 0.0, 0.0), "0 0.2 0.4 0.6 0.8 1");
        assert_eq!(ticks(Axis::linear(""), 5.0, 5.0 + 1e-15), "4.4 4.6 4.8 5 5.2 5.4 5.6");
    }
}
