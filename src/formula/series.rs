//! The functions that only a manager's formulas have.
//!
//! `past`, `mean` and `trend` are written out as plain arithmetic on earlier values of the inputs, so their first
//! argument may be any formula.

use super::operation::Operation;
use super::parse::miscount;
use super::tape::{Slot, Step};
use super::{Asked, Scope};
use crate::keys::{Checked, Invalid};
use crate::numeric::show;

pub const SERIES_FUNCTIONS: [&str; 4] = ["past", "mean", "trend", "catch_at"];

const MOST_YEARS: usize = 100;
/// Each step holds a block of numbers, and windows inside windows multiply them.
const MOST_STEPS: usize = 20_000;

impl Scope {
    pub(super) fn call(&mut self, name: &str, arguments: &[Slot]) -> Checked<Slot> {
        match (name, arguments) {
            ("catch_at", &[f]) => Ok(self.tape.step(Step { operation: Operation::CatchAt, arguments: [f; 3] })),
            ("past", &[x, back]) => self.earlier(x, self.years(name, back, 0)?),
            ("mean", &[x, years]) => {
                let values = self.window(x, self.years(name, years, 1)?)?;
                let (sum, count) = (self.sum(&values), self.tape.constant(values.len() as f64));
                Ok(self.pair(Operation::Divide, sum, count))
            }
            ("trend", &[x, years]) => self.trend(x, self.years(name, years, 2)?),
            _ => Err(miscount(name, arguments.len())),
        }
    }

    fn years(&self, function: &str, count: Slot, least: usize) -> Checked<usize> {
        let need =
            format!("give a whole number from {least} to {MOST_YEARS}, or a parameter that holds one and is not tuned");
        match self.tape.value_of(count) {
            Some(years) if years.fract() == 0.0 && (least as f64..=MOST_YEARS as f64).contains(&years) => {
                Ok(years as usize)
            }
            Some(years) => Err(Invalid::new(format!("`{function}` cannot take {} years", show(years))).help(need)),
            None => {
                Err(Invalid::new(format!("the years of `{function}`, its second argument, must not vary")).help(need))
            }
        }
    }

    /// Least squares of ln x on time. The weights are symmetric about the middle, so the years pair off.
    fn trend(&mut self, x: Slot, years: usize) -> Checked<Slot> {
        // A stock that has gone then falls steeply and stays level, where ln 0 would give no number.
        let least = self.tape.constant(f64::MIN_POSITIVE);
        let raised = self.pair(Operation::Add, x, least);
        let logarithm = self.pair(Operation::Ln, raised, raised);
        let (values, count) = (self.window(logarithm, years)?, years as f64);
        let mut terms = Vec::new();
        for back in 0..years / 2 {
            let weight = (0.5 * (count - 1.0) - back as f64) * 12.0 / (count * (count * count - 1.0));
            let (rise, weight) =
                (self.pair(Operation::Subtract, values[back], values[years - 1 - back]), self.tape.constant(weight));
            terms.push(self.pair(Operation::Multiply, weight, rise));
        }
        Ok(self.sum(&terms))
    }

    /// The latest first.
    fn window(&mut self, x: Slot, years: usize) -> Checked<Vec<Slot>> {
        (0..years).map(|back| self.earlier(x, back)).collect()
    }

    /// The same arithmetic on the inputs of some years before.
    fn earlier(&mut self, x: Slot, years: usize) -> Checked<Slot> {
        if years == 0 {
            return Ok(x);
        }
        if self.tape.steps.len() > MOST_STEPS {
            return Err(Invalid::new("the formula looks back too many times")
                .help("use fewer years, or fewer windows inside windows"));
        }
        let is_needed = self.tape.needed_for(&[x]);
        let mut copies = vec![x; is_needed.len()];
        for at in (0..is_needed.len()).filter(|at| is_needed[*at]) {
            let Step { operation, arguments } = self.tape.steps[at];
            if operation == Operation::CatchAt {
                return Err(Invalid::new("`catch_at` is for this year's stock, so it has no earlier values")
                    .help("put `past`, `mean` or `trend` inside it, or use them on `last_quota`"));
            }
            let arguments = arguments.map(|slot| self.moved_back(slot, years, &copies));
            copies[at] = self.tape.step(Step { operation, arguments });
        }
        Ok(self.moved_back(x, years, &copies))
    }

    fn moved_back(&mut self, slot: Slot, years: usize, copies: &[Slot]) -> Slot {
        match slot {
            Slot::Input(at) => self.ask(Asked { years_back: self.asked[at].years_back + years, ..self.asked[at] }),
            Slot::Step(at) => copies[at],
            constant => constant,
        }
    }

    fn pair(&mut self, operation: Operation, a: Slot, b: Slot) -> Slot {
        self.apply(operation, [a, b, b])
    }

    fn sum(&mut self, terms: &[Slot]) -> Slot {
        terms[1..].iter().fold(terms[0], |sum, term| self.pair(Operation::Add, sum, *term))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{assert_close, ln, seeded};
    use proptest::prelude::*;

    /// `series` has the latest first.
    fn value(text: &str, series: &[f64]) -> Checked<f64> {
        let mut scope = Scope::offering(vec!["x".into()]).with_series();
        scope.output(text)?;
        let (tape, asked) = scope.finish_asking();
        Ok(tape.value(&asked.iter().map(|asked| series[asked.years_back]).collect::<Vec<_>>()))
    }

    proptest! {
        #![proptest_config(seeded(50))]

        #[test]
        fn windows_match_their_definitions(x in prop::collection::vec(0.1..9.0f64, 12), n in 2..10usize) {
            let times = (0..n).map(|back| 0.5 * (n - 1) as f64 - back as f64);
            let slope = times.clone().zip(&x).map(|(t, x)| t * ln(*x)).sum::<f64>() / times.map(|t| t * t).sum::<f64>();
            assert_close(value(&format!("trend(x, {n})"), &x).unwrap() - slope, 0.0, 1e-13);
            let mean_square = x[2..n + 2].iter().map(|x| x * x).sum::<f64>() / n as f64;
            assert_close(value(&format!("past(mean(x * x, {n}), 2)"), &x).unwrap(), mean_square, 1e-14);
        }
    }

    #[test]
    fn a_stock_that_has_gone_has_a_trend() {
        assert_eq!(value("trend(x, 3)", &[0.0; 3]), Ok(0.0));
        assert!(value("trend(x, 2)", &[0.0, 5.0]).unwrap() < -100.0);
    }

    #[test]
    fn years_are_a_fixed_whole_number() {
        for text in ["mean(3, x)", "mean(x, 2.5)", "trend(x, 1)", "past(x, -1)", "past(x)", "mean(catch_at(x), 2)"] {
            assert!(value(text, &[1.0; 4]).unwrap_err().help.is_some(), "{text}");
        }
    }
}
