//! The part of a matrix that a file stores.

/// Which entries a row has cells for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// One for each column, though a triangle may be blank.
    Square,
    /// Those up to the diagonal.
    Lower { diagonal: bool },
    /// Those from the diagonal on.
    Upper { diagonal: bool },
}

impl Shape {
    /// The column of the first entry in `row`.
    pub(crate) fn first_column(self, row: usize) -> usize {
        if let Self::Upper { diagonal } = self { row + usize::from(!diagonal) } else { 0 }
    }

    /// The column of the first entry in `row`, and the number of entries in that row, in a matrix of `size` vertices.
    #[inline]
    pub(crate) fn columns(self, row: u64, size: u64) -> (u64, u64) {
        let first = self.first_column(row as usize) as u64;
        (first, if let Self::Lower { diagonal } = self { row + u64::from(diagonal) } else { size - first })
    }
}
