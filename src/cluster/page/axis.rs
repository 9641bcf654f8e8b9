//! The axis of weights that the charts and the slider share. A position runs from 0, where no edge has joined, to 1.

use super::threshold::decimal;
use crate::graph::Weight;

/// The room before the first weight, where no edge has joined, and after the last, where all have.
const MARGIN: f64 = 0.03;
/// The room for a weight that has no place on the scale: an infinity, or 0 on a logarithmic scale.
const OUTLYING_MARGIN: f64 = 0.06;
/// A scale is passed over if the middle half of the edges would take less than this share of it.
const LEAST_SPREAD: f64 = 0.02;
/// A linear or logarithmic scale has about this many ticks at most.
const MOST_TICKS: f64 = 10.0;

/// The first and the last of some weights, in the order in which they join.
#[derive(Clone, Copy)]
struct Span {
    first: Weight,
    last: Weight,
}

impl Span {
    fn extend_backwards(span: &mut Option<Self>, weight: Weight) {
        span.get_or_insert(Self { first: weight, last: weight }).first = weight;
    }
}

/// What the choice of a scale needs to know of the forest's weights.
pub(super) struct WeightSummary {
    merges: u64,
    seen: u64,
    distinct: u64,
    all: Option<Span>,
    finite: Option<Span>,
    finite_nonzero: Option<Span>,
    /// The finite weights between the quartiles.
    middle: Option<Span>,
}

impl WeightSummary {
    pub(super) fn new(merges: u64) -> Self {
        Self { merges, seen: 0, distinct: 0, all: None, finite: None, finite_nonzero: None, middle: None }
    }

    /// Takes the weight of each merge, from the last to the first.
    pub(super) fn add(&mut self, weight: Weight) {
        self.distinct += u64::from(self.all.is_none_or(|all| all.first != weight));
        self.seen += 1;
        Span::extend_backwards(&mut self.all, weight);
        let value = weight.to_f64();
        if !value.is_finite() {
            return;
        }
        Span::extend_backwards(&mut self.finite, weight);
        if value != 0.0 {
            Span::extend_backwards(&mut self.finite_nonzero, weight);
        }
        let quarter = self.merges / 4;
        if self.seen > quarter && self.seen <= self.merges - quarter {
            Span::extend_backwards(&mut self.middle, weight);
        }
    }

    /// The first of the scales that spreads the edges out.
    fn scale(&self) -> Scale {
        let Some(finite) = self.finite else { return Scale::Rank };
        let Some(middle) = self.middle.filter(|middle| middle.first != middle.last) else {
            return Scale::Linear(finite);
        };
        let has_negative = finite.first.to_f64().min(finite.last.to_f64()) < 0.0;
        let logarithmic = self.finite_nonzero.filter(|_| !has_negative).map(Scale::Logarithmic);
        let spreads = |scale: &Scale| {
            let [first, last] = [middle.first, middle.last].map(|weight| scale.share(weight).clamp(0.0, 1.0));
            last - first >= LEAST_SPREAD
        };
        [Scale::Linear(finite)].into_iter().chain(logarithmic).find(spreads).unwrap_or(Scale::Rank)
    }
}

#[derive(Clone, Copy)]
enum Scale {
    Linear(Span),
    Logarithmic(Span),
    /// The distinct weights are evenly spaced.
    Rank,
}

impl Scale {
    /// How far along the scale `weight` lies: 0 for the first weight, and 1 for the last. NaN if the weight alone does
    /// not tell.
    fn share(self, weight: Weight) -> f64 {
        match self {
            Self::Linear(Span { first, last }) => half_difference(weight, first) / half_difference(last, first),
            Self::Logarithmic(Span { first, last }) => {
                let [weight, first, last] = [weight, first, last].map(|weight| weight.to_f64().ln());
                (weight - first) / (last - first)
            }
            Self::Rank => f64::NAN,
        }
    }
}

/// Half of `weight` − `origin`. Halves cannot overflow, and integers are subtracted before they are rounded.
fn half_difference(weight: Weight, origin: Weight) -> f64 {
    match weight.as_integer().zip(origin.as_integer()) {
        Some((weight, origin)) => (weight - origin) as f64 / 2.0,
        None => weight.to_f64() / 2.0 - origin.to_f64() / 2.0,
    }
}

/// A labelled place on the axis.
pub(super) struct Tick {
    pub position: f64,
    pub label: String,
}

pub(super) struct Axis {
    scale: Scale,
    distinct: u64,
    /// The weights that lie before and after the scale, in their order.
    before: Vec<Weight>,
    after: Vec<Weight>,
}

impl Axis {
    pub(super) fn new(summary: &WeightSummary) -> Self {
        let scale = summary.scale();
        let (mut before, mut after) = (Vec::new(), Vec::new());
        if let (Scale::Linear(span) | Scale::Logarithmic(span), Some(all), Some(finite)) =
            (scale, summary.all, summary.finite)
        {
            before.extend([all.first, finite.first].into_iter().filter(|&weight| weight != span.first));
            after.extend([finite.last, all.last].into_iter().filter(|&weight| weight != span.last));
            before.dedup();
            after.dedup();
        }
        Self { scale, distinct: summary.distinct, before, after }
    }

    /// The number of distinct weights in the forest.
    pub(super) fn distinct(&self) -> u64 {
        self.distinct
    }

    /// The position of a weight of the forest, which `rank` distinct weights precede.
    pub(super) fn position(&self, weight: Weight, rank: u64) -> f64 {
        if rank < self.before.len() as u64 {
            return MARGIN + OUTLYING_MARGIN * rank as f64;
        }
        let following = self.distinct - 1 - rank;
        if following < self.after.len() as u64 {
            return 1.0 - MARGIN - OUTLYING_MARGIN * following as f64;
        }
        let share = match self.scale {
            Scale::Rank => rank as f64 / (self.distinct - 1) as f64,
            scale => scale.share(weight),
        };
        // A scale of one weight has no length, and the weight stands in the middle.
        self.on_scale(if share.is_nan() { 0.5 } else { share })
    }

    /// The position of any `threshold`, if the scale has one for it.
    pub(super) fn threshold_position(&self, threshold: Weight) -> Option<f64> {
        Some(self.scale.share(threshold)).filter(|share| (0.0..=1.0).contains(share)).map(|share| self.on_scale(share))
    }

    fn on_scale(&self, share: f64) -> f64 {
        let start = MARGIN + OUTLYING_MARGIN * self.before.len() as f64;
        let end = 1.0 - MARGIN - OUTLYING_MARGIN * self.after.len() as f64;
        start + (end - start) * share
    }

    /// What the axis's title says of the scale.
    pub(super) fn remark(&self) -> &'static str {
        match self.scale {
            Scale::Logarithmic(_) => ", on a logarithmic scale",
            Scale::Rank if self.distinct > 2 => ", with the distinct weights evenly spaced",
            _ => "",
        }
    }

    /// Ticks at the weights that lie off the scale, and then at round numbers. Empty if the scale has too few of those.
    pub(super) fn round_ticks(&self) -> Vec<Tick> {
        let tick = |value: f64| {
            let label = Weight::Float64(value).to_string().trim_end_matches(".0").to_owned();
            Some(Tick { position: self.threshold_position(value.into())?, label })
        };
        let round: Vec<_> = self.round_values().into_iter().filter_map(tick).collect();
        if round.len() < 2 {
            return Vec::new();
        }
        let before = self.before.iter().zip(0..);
        let after = self.after.iter().zip(self.distinct - self.after.len() as u64..);
        let outlying = |(&weight, rank)| Tick { position: self.position(weight, rank), label: weight.to_string() };
        before.chain(after).map(outlying).chain(round).collect()
    }

    /// Round numbers that cover the scale.
    fn round_values(&self) -> Vec<f64> {
        let (Scale::Linear(span) | Scale::Logarithmic(span)) = self.scale else { return Vec::new() };
        let (first, last) = (span.first.to_f64(), span.last.to_f64());
        let (low, high) = (first.min(last), first.max(last));
        if let Scale::Logarithmic(_) = self.scale {
            let (low, high) = (low.log10().floor() as i32, high.log10().ceil() as i32);
            let mantissas: &[i64] = if high - low <= 3 { &[1, 2, 5] } else { &[1] };
            let is_enough = |&step: &i32| f64::from(high - low) / f64::from(step) <= MOST_TICKS;
            let step = [1, 2, 5, 10, 20, 50].into_iter().find(is_enough).unwrap_or(100);
            let exponents = (low..=high).filter(|exponent| exponent % step == 0);
            return exponents.flat_map(|exponent| mantissas.iter().map(move |&m| decimal(m, exponent))).collect();
        }
        let least_step = high / MOST_TICKS - low / MOST_TICKS;
        // Weights that agree in their first dozen digits have no round number between them that an f64 tells apart.
        if least_step <= (low.abs().max(high.abs()) * 1e-12).max(f64::MIN_POSITIVE) {
            return Vec::new();
        }
        let least_step = if span.first.as_integer().is_some() { least_step.max(1.0) } else { least_step };
        let exponent = least_step.log10().floor() as i32;
        let mantissa = [1, 2, 5].into_iter().find(|&mantissa| decimal(mantissa, exponent) >= least_step).unwrap_or(10);
        let step = decimal(mantissa, exponent);
        ((low / step).floor() as i64..=(high / step).ceil() as i64).map(|i| decimal(i * mantissa, exponent)).collect()
    }
}
