//! The paper's invariants, checked by brute force.

use std::collections::{BTreeMap, BTreeSet};

use super::*;

impl Search<'_, '_> {
    pub(super) fn audit(&self) {
        if !self.constants.audit {
            return;
        }
        assert!(self.path.is_sorted_by(|a, b| a.height > b.height), "heights fall along the path");
        let k = self.path.len();
        let position = |v: u32| self.position(self.vertices[v as usize].time);
        let chosen_after = |j: usize| self.path[j..].iter().map(|node| node.chosen_at);

        // For each far end, the heaps with an edge to it.
        let mut border = BTreeMap::<u32, Vec<_>>::new();
        let mut in_heaps = BTreeSet::new();
        for (i, j) in (1..=k).flat_map(|j| (0..=j).map(move |i| (i, j))) {
            for (Item { key, far }, ckey) in self.pool.items(&self.heaps[pair_index(i, j)]) {
                if self.vertices[far as usize].time == 0 {
                    let Proxy { a, b, .. } = self.edges[key.id() as usize];
                    assert!(in_heaps.insert(key.id()), "I2: an edge is in one heap");
                    assert_eq!(position(a ^ b ^ far), j, "I2: an edge is in a heap of its own node");
                    assert!(chosen_after(j).all(|chosen| !self.order.less(ckey, chosen)), "I1a");
                    border.entry(far).or_default().push((i, j));
                }
            }
            assert!(chosen_after(j).all(|chosen| self.order.less(chosen, self.links[pair_index(i, j)].cost)), "I1b");
        }
        for heaps in border.values() {
            for &(i, j) in heaps {
                let nearest = heaps.iter().map(|heap| heap.1).filter(|&earlier| earlier < j).max().unwrap_or(0);
                assert!(i == nearest || (i == j && heaps.contains(&(nearest, j))), "I2: H({i}, {j}) among {heaps:?}");
            }
        }

        for (edge, proxy) in (0..).zip(self.edges).filter(|(edge, _)| self.states[*edge as usize] == EdgeState::GOOD) {
            let (a, b) = (position(proxy.a), position(proxy.b));
            let (i, j) = (a.min(b), a.max(b));
            if i == 0 {
                assert_eq!(j > 0, in_heaps.contains(&edge), "I2: the heaps hold the border");
            } else if i < j {
                let key = Rank::new(proxy.key, edge);
                assert!(!self.order.less(key, self.links[pair_index(i, j)].cost), "a min-link is the cheapest");
            }
        }
    }

    pub(super) fn audit_fusion(&self, i: usize, link: MinLink) {
        let mut leaving = (i + 1..=self.path.len()).flat_map(|j| &self.links[pair_index(1, j)..=pair_index(i, j)]);
        assert!(leaving.all(|other| !self.order.less(other.cost, link.cost)), "a fusion takes the cheapest way out");
    }
}
