//! Turning stored records into edges within the one buffer that a [`Source`](crate::storage::Source) is given.
//!
//! Records of an edge's size are converted where they lie. Otherwise they are read into the front of the buffer,
//! and the edges go behind them.

use std::ops::Range;

use crate::graph::Edge;

/// How a buffer is shared between records of `size` bytes, which are read in multiples of `unit` bytes, and edges.
#[derive(Clone, Copy, Debug)]
pub(super) struct Converter {
    pub size: usize,
    pub unit: usize,
}

impl Converter {
    pub(super) fn least_buffer<E>(self) -> usize {
        if self.size == size_of::<E>() { self.unit } else { self.unit * (1 + size_of::<E>().div_ceil(self.size)) }
    }

    /// How much of a buffer of `bytes` the records may fill.
    pub(super) fn front<E>(self, bytes: usize) -> usize {
        let share = if self.size == size_of::<E>() { bytes } else { bytes * self.size / (self.size + size_of::<E>()) };
        share / self.unit * self.unit
    }

    /// Converts the `records` in the front of `buffer`, up to the first that `convert` refuses.
    #[inline(always)]
    pub(super) fn run<E: Edge, X>(
        self,
        buffer: &mut [u8],
        records: Range<usize>,
        convert: impl Fn(usize, &[u8]) -> Result<E, X>,
    ) -> Result<&mut [E], X> {
        if self.size == size_of::<E>() {
            let edges: &mut [E] = bytemuck::cast_slice_mut(&mut buffer[records]);
            for (index, edge) in edges.iter_mut().enumerate() {
                *edge = convert(index, bytemuck::bytes_of(edge))?;
            }
            return Ok(edges);
        }
        let (front, back) = buffer.split_at_mut(self.front::<E>(buffer.len()));
        let edges: &mut [E] = bytemuck::cast_slice_mut(&mut back[..records.len() / self.size * size_of::<E>()]);
        for (index, (edge, record)) in edges.iter_mut().zip(front[records].chunks_exact(self.size)).enumerate() {
            *edge = convert(index, record)?;
        }
        Ok(edges)
    }
}
