//! A harvest rate that depends on the stock: linear between points, flat outside them.

use super::{Fault, Fixed, Input, Rule, Seen, Setting, Truth, fixed};
use crate::keys::{Checked, Keys, check};
use crate::model::Control;
use crate::numeric::lanes::each_lane;
use crate::numeric::{Lanes, min, show};
use schemars::JsonSchema;
use serde::Deserialize;

/// A harvest rate that is linear in the stock between points, and flat outside them.
#[derive(Deserialize, JsonSchema)]
pub struct RateTable {
    /// Rising levels of stock.
    stock: Vec<f64>,
    /// The harvest rate at each level.
    rate: Vec<f64>,
}

impl Keys<Setting, Fixed> for RateTable {
    fn build(self, _: &Setting) -> Checked<Fixed> {
        check::increasing("stock", &self.stock)?;
        check::each("stock", &self.stock, check::not_negative)?;
        check::length("rate", self.rate.len(), self.stock.len(), "level of `stock`")?;
        check::each("rate", &self.rate, check::share)?;
        fixed(self)
    }
}

impl Rule for RateTable {
    fn control(&self) -> Control {
        Control::Rate
    }

    fn decide(&self, seen: &Seen, _: &Truth, _: &mut [Lanes], rate: &mut Lanes) -> Result<(), Fault> {
        let stock = seen.stock();
        rate.fill(self.rate[0]);
        for (levels, rates) in self.stock.windows(2).zip(self.rate.windows(2)) {
            let (from, per_stock, base, rise) =
                (levels[0], 1.0 / (levels[1] - levels[0]), rates[0], rates[1] - rates[0]);
            each_lane!(rate; i => {
                let along = base + rise * min((stock[i] - from) * per_stock, 1.0);
                rate[i] = if stock[i] > from { along } else { rate[i] };
            });
        }
        Ok(())
    }

    fn reads(&self, input: Input) -> bool {
        input == Input::Stock && self.rate.iter().any(|rate| *rate != self.rate[0])
    }

    fn in_words(&self) -> String {
        let point = |(stock, rate): (&f64, &f64)| format!("{}% at a stock of {}", show(100.0 * rate), show(*stock));
        let points: Vec<String> = self.stock.iter().zip(&self.rate).map(point).collect();
        match &points[..] {
            [first, _, _, _, .., last] => {
                format!("Take from {first} to {last}, by a table of {} points.", points.len())
            }
            _ => format!("Take {}; linear between, flat outside.", points.join(", ")),
        }
    }
}
