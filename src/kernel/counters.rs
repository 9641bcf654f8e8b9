//! What a kernel counts of its own work, for the report.

use std::collections::BTreeMap;

/// The counts, by their names in the report.
pub(crate) type Counters = BTreeMap<&'static str, u64>;

/// Adds `amount` to a counter. Counters add up because one run may call a kernel many times.
pub(super) fn count(counters: &mut Counters, name: &'static str, amount: usize) {
    *counters.entry(name).or_default() += amount as u64;
}
