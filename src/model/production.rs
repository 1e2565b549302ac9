//! Surplus production (Walters and Hilborn 1975, eqs. 22-23): B′ = (B + g(B) − catch) · noise.
//!
//! The manager sees catch per effort, q·B, and divides it by the nominal q. So a q that is uncertain or
//! drifts puts the perceived stock off by the same factor.

use super::curve::Curve;
use super::{Control, Harvest, Model, Order, Parameter, Shock, State, Structure, Survey, SurveyError};
use crate::keys::{Checked, Invalid, Keys, Table, check};
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::scalar::falling_root;
use crate::numeric::{Lanes, exp, ln, max, pow};
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

/// Biomass with yearly surplus production g(B), observed through catch per effort.
#[derive(Deserialize, JsonSchema)]
pub struct ProductionKeys {
    /// Default `schaefer`.
    #[serde(default)]
    form: Form,
    /// The intrinsic rate of increase.
    r: f64,
    /// The unfished biomass.
    k: f64,
    /// Catchability: catch = q·effort·biomass.
    q: Option<f64>,
    /// The exponent of `pella_tomlinson`.
    p: Option<f64>,
    /// The biomass in the first year. By default `k`.
    initial: Option<f64>,
}

#[derive(Clone, Copy, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
enum Form {
    /// r·B·(1 − B/k).
    #[default]
    Schaefer,
    /// r·B·ln(k/B).
    Fox,
    /// r/p·B·(1 − (B/k)^p).
    PellaTomlinson,
}

/// The shape of g, as Pella and Tomlinson's exponent: 1 for Schaefer, and 0 for Fox.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Growth(f64);

impl Growth {
    pub const SCHAEFER: Self = Self(1.0);

    /// From the `form` and `p` of a `[model]` table.
    pub fn read(model: &Table) -> Checked<Self> {
        #[derive(Deserialize)]
        struct Shape {
            #[serde(default)]
            form: Form,
            p: Option<f64>,
        }
        crate::keys::read_known(model).and_then(|Shape { form, p }| Self::new(form, p))
    }

    fn new(form: Form, p: Option<f64>) -> Checked<Self> {
        match (form, p) {
            (Form::PellaTomlinson, Some(p)) => {
                check::that(p > -1.0 && p.abs() > 1e-6, "p", p, "above -1 and not 0, which is `fox`").map(Self)
            }
            (Form::PellaTomlinson, None) => Err(Invalid::missing("p")),
            (_, Some(_)) => {
                check::unused(&[("p", true)], "unless `form = \"pella_tomlinson\"`").map(|()| Self::SCHAEFER)
            }
            (Form::Schaefer, None) => Ok(Self::SCHAEFER),
            (Form::Fox, None) => Ok(Self(0.0)),
        }
    }

    #[inline(always)]
    pub fn surplus(self, biomass: f64, r: f64, k: f64) -> f64 {
        let depletion = max(biomass / k, 1e-300);
        match self.0 {
            1.0 => r * biomass * (1.0 - depletion),
            0.0 => -r * biomass * ln(depletion),
            p => r / p * biomass * (1.0 - pow(depletion, p)),
        }
    }

    /// Bmsy as a share of k.
    pub fn best_depletion(self) -> f64 {
        if self.0 == 0.0 { exp(-1.0) } else { pow(1.0 + self.0, -1.0 / self.0) }
    }
}

struct Production {
    growth: Growth,
    /// `r`, `k`, `q`, and `initial` if it is given.
    parameters: Vec<Parameter>,
    has_q: bool,
}

impl Keys<Table, Arc<dyn Model>> for ProductionKeys {
    fn build(self, _: &Table) -> Checked<Arc<dyn Model>> {
        let mut parameters = vec![
            Parameter::positive("r", self.r)?,
            Parameter::positive("k", self.k)?,
            Parameter::positive("q", self.q.unwrap_or(1.0))?,
        ];
        parameters.extend(self.initial.map(|initial| Parameter::initial("initial", initial)).transpose()?);
        Ok(Arc::new(Production { growth: Growth::new(self.form, self.p)?, parameters, has_q: self.q.is_some() }))
    }
}

impl Production {
    /// A steady factor adds (1 − 1/factor)·B to the yield at a biomass B. The sum is a curve of the same shape, with
    /// this r and k. That k is 0 where the stock dwindles, and NaN where it grows without limit.
    fn steady(&self, p: &[Lanes], factor: &Lanes) -> [Lanes; 2] {
        let (r, k, Growth(shape)) = (&p[0], &p[1], self.growth);
        if *factor == Lanes::ONE {
            return [*r, *k];
        }
        let gain = lanes!(i => 1.0 - 1.0 / factor[i]);
        let rate = lanes!(i => r[i] + shape * gain[i]);
        let growth_of_k = |i: usize| match (shape, rate[i] > 0.0) {
            (0.0, _) => exp(gain[i] / r[i]),
            (_, true) => pow(rate[i] / r[i], 1.0 / shape),
            (..0.0, false) => f64::NAN,
            (_, false) => 0.0,
        };
        [rate, lanes!(i => k[i] * growth_of_k(i))]
    }
}

impl Model for Production {
    fn structure(&self) -> Structure {
        Structure::Biomass
    }

    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn curve(&self) -> Option<&dyn Curve> {
        None
    }

    fn growth(&self) -> Option<Growth> {
        self.has_q.then_some(self.growth)
    }

    fn catchability(&self) -> f64 {
        self.parameters[2].value
    }

    fn start(&self, p: &[Lanes]) -> State {
        State::new(*p.get(3).unwrap_or(&p[1]), Lanes::ZERO, Vec::new())
    }

    fn observe_stock(&self, state: &State, p: &[Lanes], error: &SurveyError, stock: &mut Lanes) {
        let (q, nominal) = (&p[2], self.catchability());
        each_lane!(stock; i => stock[i] = state.stock[i] * (q[i] / nominal) * error.whole[i]);
    }

    fn observe_details(&self, _: &State, _: &[Lanes], _: &SurveyError, _: &mut Survey) {}

    fn harvest(&self, state: &mut State, order: &Order, p: &[Lanes], harvest: &mut Harvest) {
        let (stock, q) = (&state.stock, &p[2]);
        match order.control {
            Control::Effort => harvest.take(stock, order.max_harvest_rate, |i| q[i] * order.amount[i] * stock[i]),
            _ => harvest.take_order(stock, order),
        }
    }

    fn carry(&self, stock: &Lanes, p: &[Lanes]) -> Lanes {
        let (growth, r, k) = (self.growth, &p[0], &p[1]);
        match growth {
            Growth::SCHAEFER => lanes!(i => stock[i] + Growth::SCHAEFER.surplus(stock[i], r[i], k[i])),
            _ => lanes!(i => stock[i] + growth.surplus(stock[i], r[i], k[i])),
        }
    }

    fn grow(&self, State { stock, .. }: &mut State, harvest: &Harvest, p: &[Lanes], shock: Shock) {
        let (carried, factor) = (self.carry(stock, p), shock.factor.unwrap_or(&Lanes::ONE));
        each_lane!(stock; i => stock[i] = max(0.0, carried[i] - harvest.catch[i]) * factor[i]);
    }

    fn surplus_times(&self, spawners: &Lanes, p: &[Lanes], factor: &Lanes) -> Lanes {
        let [r, k] = self.steady(p, factor);
        let biomass = falling_root(
            Lanes::ZERO,
            lanes!(i => max(k[i], spawners[i])),
            |b| lanes!(i => spawners[i] + self.growth.surplus(b[i], r[i], k[i]) - b[i]),
        );
        lanes!(i => self.growth.surplus(biomass[i], r[i], k[i]))
    }

    fn reference_points_times(&self, p: &[Lanes], factor: &Lanes) -> Vec<(&'static str, Lanes)> {
        let ([r, k], q) = (self.steady(p, factor), &p[2]);
        let bmsy = lanes!(i => if k[i] > 0.0 { self.growth.best_depletion() * k[i] } else { f64::NAN });
        let msy = lanes!(i => self.growth.surplus(bmsy[i], r[i], k[i]));
        let umsy = lanes!(i => msy[i] / bmsy[i]);
        let mut points = vec![
            ("smsy", lanes!(i => if msy[i] > bmsy[i] { 0.0 } else { bmsy[i] - msy[i] })),
            ("msy", msy),
            ("umsy", umsy),
            ("bmsy", bmsy),
            ("unfished_spawners", k),
        ];
        points.extend(self.has_q.then(|| ("emsy", lanes!(i => umsy[i] / q[i]))));
        points
    }
}
