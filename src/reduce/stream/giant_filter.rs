//! A filter for rows as they arrive. Light edges join one giant component, so a heavier row with both ends in that
//! component is outside the forest. In a long input this keeps most rows out of the row buffer.

use crate::graph::{Row, Weight, WeightKind};
use crate::storage::Buffer;
use crate::storage::sort::retain;

pub(crate) struct GiantFilter {
    /// A bit for each id from `first_id` on that is in the component.
    members: Buffer<u64>,
    first_id: u64,
    /// 1, or -1 for a maximum forest.
    sign: f64,
    /// The worst weight that it took to join the component, times `sign`. A weight that is worse as a decimal is worse
    /// under every order that is still possible.
    ceiling: f64,
}

impl GiantFilter {
    pub(super) fn new(members: Buffer<u64>, first_id: u64, worst: Weight, maximum: bool) -> Self {
        let sign = if maximum { -1.0 } else { 1.0 };
        Self { members, first_id, sign, ceiling: sign * worst.to_f64() }
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.members)
    }

    /// Removes each row that has both ends in the giant component and is heavier than every edge that built it.
    pub(crate) fn retain_candidates(&self, rows: &mut Vec<Row>, weights: WeightKind) {
        let words = &*self.members;
        let bit = |id: u64| {
            let offset = id.wrapping_sub(self.first_id);
            words.get((offset / 64) as usize).map_or(0, |word| word >> (offset % 64))
        };
        let len = retain(rows, |&[u, v, weight]| {
            (bit(u) & bit(v) & 1 == 0) | (self.sign * weights.weight(weight).to_f64() <= self.ceiling)
        });
        rows.truncate(len);
    }
}

#[test]
fn only_worse_rows_inside_the_component_are_dropped() {
    let rows = [[10, 11, 6], [10, 11, 5], [10, 12, 6], [11, 10, 4], [9, 10, 6], [11, 10, 7], [10, 74, 4]];
    for (maximum, wanted) in [(false, [1, 2, 3, 4, 6].as_slice()), (true, &[0, 1, 2, 4, 5, 6])] {
        let (mut members, mut kept) = (crate::storage::Budget::new(8).buffer(1, "a test").unwrap(), rows.to_vec());
        members[0] = 0b11;
        GiantFilter::new(members, 10, Weight::Integer(5), maximum).retain_candidates(&mut kept, WeightKind::Natural);
        assert!(kept.iter().eq(wanted.iter().map(|&at| &rows[at])));
    }
}
