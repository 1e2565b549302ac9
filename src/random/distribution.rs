//! Distributions of one number, with optional truncation: draws, quantiles and quadrature.

use super::Stream;
use crate::numeric::quadrature::{self, Node};
use crate::numeric::scalar::bisect;
use crate::numeric::special::{beta_cdf, gamma_cdf, normal_cdf, normal_density, normal_quantile};
use crate::numeric::{exp, interpolate, linspace, ln, square};

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    Normal {
        mean: f64,
        sd: f64,
    },
    Lognormal {
        meanlog: f64,
        sdlog: f64,
    },
    Gamma {
        shape: f64,
        rate: f64,
    },
    Beta {
        a: f64,
        b: f64,
    },
    /// Rising values and the cumulative probability at each.
    Discrete {
        values: Vec<f64>,
        cumulative: Vec<f64>,
    },
    /// Even within each bin. `cumulative` is the probability below each edge.
    Histogram {
        edges: Vec<f64>,
        cumulative: Vec<f64>,
    },
}

impl Shape {
    pub fn fixed(value: f64) -> Self {
        Self::Discrete { values: vec![value], cumulative: vec![1.0] }
    }

    /// Up to a constant, within the shape's range. A discrete shape has none.
    pub fn log_density(&self, x: f64) -> f64 {
        match self {
            Self::Normal { mean, sd } => -0.5 * square((x - mean) / sd),
            Self::Lognormal { meanlog, sdlog } => -0.5 * square((ln(x) - meanlog) / sdlog) - ln(x),
            Self::Gamma { shape, rate } => (shape - 1.0) * ln(x) - rate * x,
            Self::Beta { a, b } => (a - 1.0) * ln(x) + (b - 1.0) * ln(1.0 - x),
            Self::Discrete { .. } => f64::NEG_INFINITY,
            Self::Histogram { edges, cumulative } => {
                let bin = edges.partition_point(|edge| *edge <= x).clamp(1, edges.len() - 1);
                ln((cumulative[bin] - cumulative[bin - 1]) / (edges[bin] - edges[bin - 1]))
            }
        }
    }

    /// The probability of a value of at most `x`.
    fn cdf(&self, x: f64) -> f64 {
        match self {
            Self::Normal { mean, sd } => normal_cdf((x - mean) / sd),
            Self::Lognormal { meanlog, sdlog } => normal_cdf((ln(x.max(0.0)) - meanlog) / sdlog),
            Self::Gamma { shape, rate } => gamma_cdf(*shape, rate * x),
            Self::Beta { a, b } => beta_cdf(*a, *b, x),
            Self::Discrete { values, cumulative } => {
                values.partition_point(|value| *value <= x).checked_sub(1).map_or(0.0, |last| cumulative[last])
            }
            Self::Histogram { edges, cumulative } => interpolate(edges, cumulative, x),
        }
    }

    fn quantile(&self, p: f64) -> f64 {
        let p = p.clamp(1e-300, 1.0 - f64::EPSILON);
        let first_to_reach = |cumulative: &[f64]| cumulative.partition_point(|c| *c < p).min(cumulative.len() - 1);
        match self {
            Self::Normal { mean, sd } => mean + sd * normal_quantile(p),
            Self::Lognormal { meanlog, sdlog } => exp(meanlog + sdlog * normal_quantile(p)),
            Self::Gamma { shape, rate } => {
                let high = ln(shape + 50.0 * shape.sqrt() + 50.0);
                exp(bisect(-700.0, high, |log| gamma_cdf(*shape, exp(log)) < p)) / rate
            }
            Self::Beta { .. } => exp(bisect(-700.0, 0.0, |log| self.cdf(exp(log)) < p)),
            Self::Discrete { values, cumulative } => values[first_to_reach(cumulative)],
            Self::Histogram { edges, cumulative } => {
                let bin = first_to_reach(cumulative) - 1;
                interpolate(&cumulative[bin..bin + 2], &edges[bin..bin + 2], p)
            }
        }
    }

    fn sample(&self, stream: &mut Stream) -> f64 {
        match self {
            Self::Normal { mean, sd } => mean + sd * stream.normal(),
            Self::Lognormal { meanlog, sdlog } => exp(meanlog + sdlog * stream.normal()),
            Self::Gamma { shape, rate } => {
                rand_distr::Gamma::new(*shape, 1.0).map_or(*shape, |gamma| stream.sample(&gamma)) / rate
            }
            Self::Beta { a, b } => rand_distr::Beta::new(*a, *b).map_or(a / (a + b), |beta| stream.sample(&beta)),
            Self::Discrete { .. } | Self::Histogram { .. } => self.quantile(stream.uniform()),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Distribution {
    pub shape: Shape,
    pub min: f64,
    pub max: f64,
    /// The shape's probability below `min`, and from `min` to `max`.
    below: f64,
    kept: f64,
}

impl Distribution {
    pub fn new(shape: Shape) -> Self {
        Self { shape, min: f64::NEG_INFINITY, max: f64::INFINITY, below: 0.0, kept: 1.0 }
    }

    /// The same distribution, given that it lies from `min` to `max`. `None` if it almost never does.
    pub fn truncated(&self, min: f64, max: f64) -> Option<Self> {
        let (min, max) = (min.max(self.min), max.min(self.max));
        let below = self.shape.cdf(min.next_down());
        let kept = self.shape.cdf(max) - below;
        (kept > 1e-9).then(|| Self { shape: self.shape.clone(), min, max, below, kept })
    }

    /// The least and the greatest value.
    pub fn support(&self) -> [f64; 2] {
        let [least, most] = match &self.shape {
            Shape::Normal { .. } => [f64::NEG_INFINITY, f64::INFINITY],
            Shape::Lognormal { .. } | Shape::Gamma { .. } => [0.0, f64::INFINITY],
            Shape::Beta { .. } => [0.0, 1.0],
            Shape::Discrete { values: points, .. } | Shape::Histogram { edges: points, .. } => {
                [points[0], points[points.len() - 1]]
            }
        };
        [least.max(self.min), most.min(self.max)]
    }

    /// The share of the untruncated distribution that remains.
    pub fn kept(&self) -> f64 {
        self.kept
    }

    pub fn quantile(&self, p: f64) -> f64 {
        self.shape.quantile(self.below + (p * self.kept).max(4.0 * f64::EPSILON * self.below)).clamp(self.min, self.max)
    }

    #[inline]
    pub fn sample(&self, stream: &mut Stream) -> f64 {
        if self.kept < 0.05 {
            return self.quantile(stream.uniform());
        }
        loop {
            let value = self.shape.sample(stream);
            if (self.min..=self.max).contains(&value) {
                return value;
            }
        }
    }

    pub fn mean(&self) -> f64 {
        match self.shape {
            _ if self.kept < 1.0 => self.fine_points().iter().map(|(x, weight)| x * weight).sum(),
            Shape::Normal { mean, .. } => mean,
            Shape::Lognormal { meanlog, sdlog } => exp(meanlog + 0.5 * sdlog * sdlog),
            Shape::Gamma { shape, rate } => shape / rate,
            Shape::Beta { a, b } => a / (a + b),
            _ => self.fine_points().iter().map(|(x, weight)| x * weight).sum(),
        }
    }

    /// About `count` values that stand for the distribution in an expectation. A discrete one keeps all of its own.
    pub fn nodes(&self, count: usize) -> Vec<Node> {
        let of_normal =
            |value: &dyn Fn(f64) -> f64| quadrature::normal(count).iter().map(|(z, w)| (value(*z), *w)).collect();
        match self.shape {
            Shape::Normal { mean, sd } if self.kept == 1.0 => of_normal(&|z| mean + sd * z),
            Shape::Lognormal { meanlog, sdlog } if self.kept == 1.0 => of_normal(&|z| exp(meanlog + sdlog * z)),
            Shape::Beta { a, b } if self.kept == 1.0 => quadrature::beta(a, b, count),
            Shape::Discrete { .. } => self.fine_points(),
            _ => quadrature::compress(&self.fine_points(), count),
        }
    }

    /// Enough weighted points to give any smooth expectation almost exactly.
    fn fine_points(&self) -> Vec<Node> {
        let points: Vec<Node> = match &self.shape {
            Shape::Discrete { values, .. } => {
                let kept = values.iter().filter(|value| (self.min..=self.max).contains(value));
                kept.map(|value| (*value, self.shape.cdf(*value) - self.shape.cdf(value.next_down()))).collect()
            }
            Shape::Histogram { edges, .. } => {
                let rule = quadrature::beta(1.0, 1.0, (256 / edges.len()).max(8));
                let bins = edges.windows(2).map(|bin| (bin[0].max(self.min), bin[1].min(self.max)));
                let spread = |(low, high): (f64, f64)| {
                    let mass = self.shape.cdf(high) - self.shape.cdf(low);
                    rule.iter().map(move |(u, weight)| (low + u * (high - low), weight * mass))
                };
                bins.flat_map(spread).collect()
            }
            // The trapezoid rule in normal scores, which reaches far into both tails.
            _ => linspace(-7.5, 7.5, 241).iter().map(|z| (self.quantile(normal_cdf(*z)), normal_density(*z))).collect(),
        };
        let total: f64 = points.iter().map(|(_, weight)| weight.max(0.0)).sum();
        points.into_iter().filter(|(_, weight)| *weight > 0.0).map(|(x, weight)| (x, weight / total)).collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::keys::from_text;
    use crate::numeric::{assert_close, square};
    use crate::random::{DistributionKeys, Streams};
    use std::f64::consts::PI;

    #[test]
    fn draws_and_nodes_have_the_closed_form_moments() {
        let half_normal = ((2.0 / PI).sqrt(), (1.0 - 2.0 / PI).sqrt());
        let cases = [
            ("dist = 'normal'\nmean = 3\nvariance = 4", (3.0, 2.0)),
            ("dist = 'normal'\nmean = 0\nsd = 1\nmin = 0", half_normal),
            ("dist = 'lognormal'\nmean = 2e6\ncv = 0.4", (2e6, 8e5)),
            ("dist = 'uniform'\nmin = 0\nmax = 2.3", (1.15, 2.3 / 12f64.sqrt())),
            ("dist = 'gamma'\nshape = 4\nrate = 2", (2.0, 1.0)),
            ("dist = 'gamma'\nshape = 1\nscale = 1\nmin = 5", (6.0, 1.0)),
            ("dist = 'beta'\nmean = 0.2\nsd = 0.25", (0.2, 0.25)),
            ("dist = 'discrete'\nvalues = [3, 1, 9]\nweights = [1, 1, 2]\nmin = 1\nmax = 3", (2.0, 1.0)),
            ("dist = 'histogram'\nedges = [0, 1, 2, 3]\nprobabilities = [0.5, 0, 0.5]", (1.5, (13f64 / 12.0).sqrt())),
        ];
        for (text, (mean, sd)) in cases {
            let distribution = from_text::<DistributionKeys>(text).unwrap().build().unwrap();
            assert_close(distribution.mean(), mean, 1e-8);
            let variance: f64 = distribution.nodes(15).iter().map(|(x, weight)| weight * square(x - mean)).sum();
            assert_close(variance.sqrt(), sd, 1e-7);
            let mut stream = Streams::new(1).source(text).stream(0);
            let drawn = (0..10_000).map(|_| distribution.sample(&mut stream)).sum::<f64>() / 1e4;
            assert!((drawn - mean).abs() < 4.0 * sd / 100.0, "{text}: drew a mean of {drawn}");
        }
    }
}
