//! The algorithm's constants, and the Ackermann-like function that sizes the hierarchy.

/// Any values give the right forest, provided that `t >= 1` and that targets are at least 2.
#[derive(Clone, Copy)]
pub(super) struct Constants {
    /// The Borůvka phases before a hierarchy is built.
    pub phases: u32,
    /// The tree rank up to which a soft heap is exact. The heap's error is at most 3 / 2^`exact_rank`.
    pub exact_rank: u32,
    /// How deep calls nest. At 1 a call is Borůvka's algorithm.
    pub t: u32,
    /// A call on at most this many vertices is also Borůvka's algorithm.
    pub base: usize,
    /// The number of children that fill a cluster, given t and the cluster's height, from 1 up.
    pub target: fn(u32, u32) -> u64,
    /// Whether to check the invariants at every step, in quadratic time.
    #[cfg(test)]
    pub audit: bool,
}

/// The least c for which the paper's analysis holds: the bad edges, 8 m / c, must be at most half of all.
const PAPER_C: u32 = 16;

impl Constants {
    /// The constants of the `chazelle` kernel.
    pub(super) const PRACTICAL: Self = Self {
        // A phase divides a random graph's vertices by 4 or 5, so three phases leave a hierarchy to build on any graph
        // of more than a few hundred vertices.
        phases: 3,
        exact_rank: (3 * PAPER_C).next_power_of_two().ilog2(),
        t: 2,
        // The vertices in one cluster of the lowest level.
        base: 8,
        target,
        #[cfg(test)]
        audit: false,
    };

    /// The constants of the `chazelle-paper` kernel, for a graph of this size.
    pub(super) fn paper(vertices: usize, edges: usize) -> Self {
        Self { phases: PAPER_C, t: paper_t(vertices as u64, edges as u64), ..Self::PRACTICAL }
    }
}

/// The least t with n <= S(t, d)³, where d = c ⌈(m / n)^⅓⌉.
fn paper_t(vertices: u64, edges: u64) -> u32 {
    let density = (edges as f64 / vertices.max(1) as f64).cbrt().ceil().max(1.0);
    let mut t = 1;
    while s(t, u64::from(PAPER_C) * density as u64).saturating_pow(3) < vertices {
        t += 1;
    }
    t
}

fn target(t: u32, height: u32) -> u64 {
    if height == 1 { 8 } else { s(t - 1, s(t, u64::from(height) - 1)).saturating_pow(3) }
}

/// S(1, j) = 2j, S(i, 1) = 2, and otherwise S(i, j) = S(i, j − 1) S(i − 1, S(i, j − 1)). Saturates.
fn s(i: u32, j: u64) -> u64 {
    if i == 1 {
        return j.saturating_mul(2);
    }
    let mut value = 2u64;
    for _ in 1..j {
        value = value.saturating_mul(s(i - 1, value));
        if value == u64::MAX {
            break;
        }
    }
    value
}
