//! Checking that a list of arcs is symmetric, in constant memory.

use crate::graph::Weight;

/// Tells whether every arc has a reverse arc of the same weight, without storing the arcs. An arc from a larger id to a
/// smaller one adds a 64-bit hash to a sum, and its reverse subtracts the same hash.
#[derive(Default)]
pub(crate) struct SymmetryCheck(u64);

impl SymmetryCheck {
    #[inline(always)]
    pub(crate) fn add(&mut self, from: u64, to: u64, weight: Option<Weight>) {
        // The finaliser of SplitMix64.
        let mix = |x: u64| {
            let x = (x ^ x >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
            let x = (x ^ x >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
            x ^ x >> 31
        };
        let bits = match weight {
            Some(Weight::Integer(weight)) if weight.unsigned_abs() > 1 << 53 => weight as u64,
            Some(Weight::Unsigned(weight)) => weight,
            Some(weight) => (weight.to_f64() + 0.0).to_bits(),
            None => f64::NAN.to_bits(),
        };
        let hash = mix(mix(mix(!from.min(to)) ^ from.max(to)) ^ bits);
        self.0 = self.0.wrapping_add(hash.wrapping_mul(from.cmp(&to) as i64 as u64));
    }

    pub(crate) fn holds(&self) -> bool {
        self.0 == 0
    }
}
