//! The fixed-width records that algorithms work on.
//!
//! Vertices are numbered from 0 in the order of the user's ids. Weights become unsigned keys, and the forest prefers
//! smaller keys. Records compare by (key, smaller end, larger end) of the input edge, so every algorithm that follows
//! `Ord` finds the same forest. Equal records are copies of one edge.
//!
//! A record type's name ends in its size in bytes. Checkpoints store records as they lie in memory, so the layouts must
//! not change.

use std::cmp::Ordering;
use std::fmt::Debug;

use bytemuck::{Pod, Zeroable};

use super::Word;

/// An input edge, or a *contracted edge*: an edge between contracted vertices that remembers its input edge.
pub(crate) trait Record: Pod + Ord + Debug + Send + Sync {
    type Id: Word;
    type Edge: Edge<Id = Self::Id, Contracted = Self::Contracted>;
    /// The contracted edge that can stand for this record.
    type Contracted: Record<Id = Self::Id, Edge = Self::Edge, Contracted = Self::Contracted>;

    /// The vertices that the record joins in the current, perhaps contracted, graph.
    fn ends(&self) -> (usize, usize);
    /// The input edge that the record stands for.
    fn edge(&self) -> Self::Edge;
    /// A contracted edge that stands for the same input edge, and joins `a` and `b`.
    fn with_ends(&self, a: usize, b: usize) -> Self::Contracted;

    #[inline(always)]
    fn is_loop(&self) -> bool {
        let (a, b) = self.ends();
        a == b
    }
}

/// An edge of the input. Its `ends` are in ascending order.
pub(crate) trait Edge: Record<Edge = Self> {
    /// Puts the ends in order. The values must fit the record's fields.
    fn new(u: u64, v: u64, key: u64) -> Self;
    fn key(&self) -> u64;

    /// A self-loop at the smaller end, which stands in for this edge where it is to be ignored.
    #[inline(always)]
    fn as_loop(&self) -> Self {
        let end = self.ends().0 as u64;
        Self::new(end, end, self.key())
    }
}

/// Implements `Ord` and its supertraits for a type, by comparing the values of an expression.
macro_rules! ordered_by {
    ($name:ident, |$record:ident| $order:expr) => {
        impl Ord for $name {
            #[inline(always)]
            fn cmp(&self, other: &Self) -> Ordering {
                let order = |$record: &Self| $order;
                order(self).cmp(&order(other))
            }
        }
        impl PartialOrd for $name {
            #[inline(always)]
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }
        impl PartialEq for $name {
            #[inline(always)]
            fn eq(&self, other: &Self) -> bool {
                self.cmp(other).is_eq()
            }
        }
        impl Eq for $name {}
    };
}

/// Defines an input edge type and the contracted edge type that goes with it.
macro_rules! records {
    ($edge:ident, $contracted:ident, $id:ty, $key:ty, |$e:ident| $order:expr) => {
        #[derive(Clone, Copy, Debug, Pod, Zeroable)]
        #[repr(C)]
        pub(crate) struct $edge {
            u: $id,
            v: $id,
            key: $key,
        }

        #[derive(Clone, Copy, Debug, Pod, Zeroable)]
        #[repr(C)]
        pub(crate) struct $contracted {
            a: $id,
            b: $id,
            edge: $edge,
        }

        ordered_by!($edge, |$e| $order);
        ordered_by!($contracted, |contracted| contracted.edge);

        impl Edge for $edge {
            #[inline(always)]
            fn new(u: u64, v: u64, key: u64) -> Self {
                let (u, v) = (u as $id, v as $id);
                Self { u: u.min(v), v: u.max(v), key: key as $key }
            }
            #[inline(always)]
            fn key(&self) -> u64 {
                self.key as u64
            }
        }

        impl Record for $edge {
            type Id = $id;
            type Edge = $edge;
            type Contracted = $contracted;
            #[inline(always)]
            fn ends(&self) -> (usize, usize) {
                (self.u as usize, self.v as usize)
            }
            #[inline(always)]
            fn edge(&self) -> $edge {
                *self
            }
            #[inline(always)]
            fn with_ends(&self, a: usize, b: usize) -> $contracted {
                $contracted { a: a as $id, b: b as $id, edge: *self }
            }
        }

        impl Record for $contracted {
            type Id = $id;
            type Edge = $edge;
            type Contracted = $contracted;
            #[inline(always)]
            fn ends(&self) -> (usize, usize) {
                (self.a as usize, self.b as usize)
            }
            #[inline(always)]
            fn edge(&self) -> $edge {
                self.edge
            }
            #[inline(always)]
            fn with_ends(&self, a: usize, b: usize) -> $contracted {
                self.edge.with_ends(a, b)
            }
        }
    };
}

// One 128-bit comparison has no branches to mispredict.
records!(Edge12, Contracted20, u32, u32, |e| (e.key as u128) << 64 | (e.u as u128) << 32 | e.v as u128);
records!(Edge16, Contracted24, u32, u64, |e| (e.key as u128) << 64 | (e.u as u128) << 32 | e.v as u128);
records!(Edge24, Contracted40, u64, u64, |e| ((e.key as u128) << 64 | e.u as u128, e.v));
