//! Thresholds that are short to type, and give exactly the clusters of a longer one.

use crate::format::Direction;
use crate::graph::Weight;

/// With fewer digits, a threshold could lie visibly far from its place on the axis.
const LEAST_DIGITS: usize = 3;

/// A threshold of few digits at which an edge of weight `last` joins, and one of weight `next` does not.
pub(super) fn between(last: Weight, next: Option<Weight>, direction: Direction) -> Weight {
    if last.as_integer().is_some() {
        return last;
    }
    let value = last.to_f64();
    let maximum = direction == Direction::Maximum;
    let onwards = if maximum { -1 } else { 1 };
    let roundings = |digits: usize| {
        let decimals = digits - 1;
        let text = format!("{value:.decimals$e}").replace('.', "");
        let (mantissa, exponent) = text.split_once('e')?;
        let (mantissa, exponent) = (mantissa.parse::<i64>().ok()?, exponent.parse::<i32>().ok()? - decimals as i32);
        Some([mantissa, mantissa + onwards].map(|mantissa| decimal(mantissa, exponent)))
    };
    let separates = |&threshold: &f64| {
        let is_joined = |weight: Weight| weight.is_within(threshold.into(), maximum);
        threshold.is_finite() && is_joined(last) && !next.is_some_and(is_joined)
    };
    (LEAST_DIGITS..=f64::DIGITS as usize).filter_map(roundings).flatten().find(separates).unwrap_or(value).into()
}

/// The `f64` nearest to `mantissa` × 10^`exponent`. A multiplication would round twice.
pub(super) fn decimal(mantissa: i64, exponent: i32) -> f64 {
    format!("{mantissa}e{exponent}").parse().expect("the text is a number")
}
