//! Matrix Market and DIMACS files. Both begin with counts, so the edges wait in scratch space until all are known. Both
//! number their vertices from 1, and a warning tells of any way in which the file differs from the given graph.

use super::contents::Unwritable;
use super::deferred::DeferredRows;
use super::sink::Sink;
use super::target::Target;
use super::text;
use crate::error::Result;
use crate::format::metadata::GraphMetadata;
use crate::graph::{Batch, IdKind, WeightKind};
use crate::storage::Storage;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    Mtx,
    Dimacs,
}

/// Refuses ids that cannot be numbered from 1, for the output called `place`.
fn check_kinds(ids: IdKind, place: &str) -> Result<()> {
    let what = match ids {
        IdKind::Natural => return Ok(()),
        IdKind::Unsigned => "ids of 2^63 or more",
        IdKind::Signed => "negative ids",
        IdKind::Name => "vertex names",
    };
    let message = format!("this format numbers its vertices from 1, and cannot hold {what}; write .csv or .spw");
    Err(Unwritable(message).at(place))
}

pub(super) struct NumberedWriter {
    dialect: Dialect,
    sink: Sink,
    deferred: DeferredRows,
    edges: u64,
    /// The least and greatest id.
    extremes: Option<(u64, u64)>,
}

impl NumberedWriter {
    pub(super) fn new(storage: &Storage, target: Target, dialect: Dialect, ids: IdKind, memory: usize) -> Result<Self> {
        check_kinds(ids, target.name())?;
        let sink = Sink::new(storage, target, memory / 2)?;
        Ok(Self { dialect, sink, deferred: DeferredRows::new(storage, memory / 2)?, edges: 0, extremes: None })
    }

    pub(super) fn write(&mut self, batch: &Batch) -> Result<()> {
        check_kinds(batch.ids, self.sink.name())?;
        self.edges += if batch.lone { 0 } else { batch.rows.len() as u64 };
        for &[u, v, _] in &batch.rows {
            let (low, high) = self.extremes.unwrap_or((u, u));
            self.extremes = Some((low.min(u).min(v), high.max(u).max(v)));
        }
        self.deferred.push(batch)
    }

    pub(super) fn finish(self, storage: &Storage, metadata: &GraphMetadata) -> Result<()> {
        let Self { dialect, mut sink, deferred, edges, extremes } = self;
        let name = sink.name().to_owned();
        let weights = deferred.contents().weights;
        let warn = |warning: &str| storage.monitor.warn(&format!("{name}: {warning}"));
        let declared = metadata.declared.as_ref().filter(|ids| !ids.is_empty());
        let (low, high) = declared.map(|ids| (ids.start, ids.end - 1)).or(extremes).unwrap_or((1, 0));
        let shift = u64::from(low == 0);
        let size = high.saturating_add(shift);
        check_kinds(IdKind::of(size.into()), &name)?;

        let decimal = matches!(weights, WeightKind::Float32 | WeightKind::Float64);
        // A forest has each pair once. Any other graph may have both arcs, which a symmetric matrix would add up.
        let symmetric = dialect == Dialect::Mtx && metadata.direction.is_some();
        let note = |mark| if shift == 1 { format!("{mark} Each id is 1 more than in the input.\n") } else { "".into() };
        let header = match dialect {
            Dialect::Dimacs => format!("{}p sp {size} {edges}\n", note('c')),
            Dialect::Mtx => format!(
                "%%MatrixMarket matrix coordinate {} {}\n{}{size} {size} {edges}\n",
                match weights {
                    _ if decimal => "real",
                    WeightKind::Unsigned => "unsigned-integer",
                    _ => "integer",
                },
                if symmetric { "symmetric" } else { "general" },
                note('%')
            ),
        };
        sink.put(header.as_bytes())?;

        let words = if declared.is_some() { 0 } else { (size / 64 + 1) as usize };
        let fits = 8 * words <= storage.budget.free() / 2;
        let mut seen = storage.budget.buffer::<u64>(if fits { words } else { 0 }, "counting vertices")?;
        let cells = &mut *seen;
        let mut line = Vec::new();
        deferred.replay(storage, |batch| {
            for &[u, v, weight] in &batch.rows {
                let ends = if symmetric { [u.max(v), u.min(v)] } else { [u, v] }.map(|id| id + shift);
                if !cells.is_empty() {
                    ends.iter().for_each(|id| cells[(id / 64) as usize] |= 1 << (id % 64));
                }
                if !batch.lone {
                    line.extend_from_slice(if dialect == Dialect::Dimacs { b"a " } else { b"" });
                    text::encode(b' ', batch, &[[ends[0], ends[1], weight]], &mut line)
                        .map_err(|error| error.at(&name))?;
                    sink.put(&line)?;
                    line.clear();
                }
            }
            Ok(())
        })?;
        sink.finish()?;

        if shift == 1 {
            warn("this format counts vertices from 1, so 1 was added to every id; .spw and .csv keep ids as they are");
        }
        let counted = fits.then(|| seen.iter().map(|word| u64::from(word.count_ones())).sum());
        let unused = match declared.map(|ids| ids.end - ids.start).or(counted) {
            Some(vertices) if vertices == size => None,
            Some(vertices) => Some(format!("the {} ids", size - vertices)),
            None => Some("all ids".to_owned()),
        };
        if let Some(unused) = unused {
            warn(&format!(
                "the file has the vertices 1 to {size}, so {unused} not in the graph became isolated vertices"
            ));
        }
        if decimal && dialect == Dialect::Dimacs {
            warn(
                "DIMACS weights are integers; the decimals were written as they are, and other tools may misread them",
            );
        }
        Ok(())
    }
}
