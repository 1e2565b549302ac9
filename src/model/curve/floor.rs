//! A curve under `extinct_below`. The floor acts on broods, and equilibria are those of the curve without it.

use super::{Curve, Transitions};
use crate::keys::{Checked, check};
use crate::model::Parameter;
use crate::numeric::Lanes;

struct Floored {
    curve: Box<dyn Curve>,
    floor: f64,
}

pub fn with_floor(curve: Box<dyn Curve>, extinct_below: Option<f64>) -> Checked<Box<dyn Curve>> {
    Ok(match check::optional("extinct_below", extinct_below, check::not_negative)? {
        Some(floor) => Box::new(Floored { curve, floor }),
        None => curve,
    })
}

impl Curve for Floored {
    fn parameters(&self) -> Vec<Parameter> {
        self.curve.parameters()
    }

    fn recruits(&self, spawners: &Lanes, p: &[Lanes], factor: &Lanes, recruits: &mut Lanes) {
        self.curve.recruits(spawners, p, factor, recruits);
    }

    fn lags(&self) -> usize {
        self.curve.lags()
    }

    fn recruits_after(&self, spawners: &Lanes, earlier: &[Lanes], p: &[Lanes], factor: &Lanes, recruits: &mut Lanes) {
        self.curve.recruits_after(spawners, earlier, p, factor, recruits);
    }

    fn knots(&self) -> Vec<f64> {
        self.curve.knots()
    }

    fn lottery(&self) -> Option<&Transitions> {
        self.curve.lottery()
    }

    fn may_fail(&self) -> bool {
        self.curve.may_fail()
    }

    fn extinct_below(&self) -> f64 {
        self.floor
    }
}
