//! The way back: from vertex numbers and keys to the user's ids and weights.

use std::convert::Infallible;

use super::lexicon::{Lexicon, Run};
use super::lookup::look_up;
use super::tally::{Row, sign_flip};
use crate::error::Result;
use crate::format::read::part::Kinds;
use crate::graph::{Batch, Edge, IdKind, Vertex, WeightCode, WeightKind};
use crate::storage::{Loader, Saver, Storage, Tape, TapeReader};

/// The id of each vertex number.
pub(super) enum Ids {
    /// The id of vertex 0; the others follow.
    From(u64),
    Resident(Lexicon),
    Stored(Run),
}

impl Ids {
    pub(super) fn save(&self, to: &mut Saver<'_>) -> Result<()> {
        match self {
            Self::From(base) => to.put((Some(base), false)),
            Self::Resident(lexicon) => {
                to.put((None::<u64>, true));
                lexicon.save(to)?;
            }
            Self::Stored(run) => {
                to.put((None::<u64>, false));
                run.save(to);
            }
        }
        Ok(())
    }

    pub(super) fn load(from: &mut Loader) -> Result<Self> {
        match from.get()? {
            (Some(base), _) => Ok(Self::From(base)),
            (None, true) => Lexicon::load(from).map(Self::Resident),
            (None, false) => Run::load(from).map(Self::Stored),
        }
    }
}

pub(crate) struct Labels {
    pub(super) kind: IdKind,
    pub(super) code: WeightCode,
    pub(super) ids: Ids,
    /// With a checkpoint, once they have been listed: a bit for each number that has an id, if not all do.
    pub(super) present: Option<Tape<u64>>,
}

/// The id that has the dictionary key `key`.
#[inline(always)]
pub(super) fn id(kind: IdKind, key: &[u8]) -> Vertex<'_> {
    match kind {
        // SAFETY: ASCII is UTF-8. This test takes a tenth of the time of the full one on a short name.
        IdKind::Name if key.is_ascii() => Vertex::Name(unsafe { std::str::from_utf8_unchecked(key) }),
        IdKind::Name => Vertex::Name(simdutf8::basic::from_utf8(key).expect("it came as text")),
        _ => kind.number(u64::from_be_bytes(key.try_into().expect("a number's key has 8 bytes")) ^ sign_flip(kind)),
    }
}

/// Adds the next end, given by its dictionary key, to the rows of `batch`. `source` holds the first of an edge.
#[inline(always)]
fn push_end(batch: &mut Batch, source: &mut Option<u64>, key: &[u8], weight: u64) {
    let id = batch.store(id(batch.ids, key));
    match source.take() {
        Some(source) => batch.rows.push([source, id, weight]),
        None => *source = Some(id),
    }
}

fn restart(batch: &mut Batch, ids: IdKind, code: WeightCode) {
    batch.clear();
    (batch.ids, batch.weights) = (ids, code.kind);
}

impl Labels {
    pub(crate) fn save(&self, to: &mut Saver<'_>) -> Result<()> {
        to.put((self.kind, self.code));
        to.tapes(self.present.as_slice());
        self.ids.save(to)
    }

    pub(crate) fn load(from: &mut Loader) -> Result<Self> {
        let (kind, code) = from.get()?;
        Ok(Self { kind, code, present: from.tapes()?.pop(), ids: Ids::load(from)? })
    }

    pub(crate) fn id_kind(&self) -> IdKind {
        self.kind
    }

    pub(crate) fn weight_kind(&self) -> WeightKind {
        self.code.kind
    }

    /// The kinds of the ids, and of the weights if the graph is `weighted`.
    pub(crate) fn kinds(&self, weighted: bool) -> Kinds {
        Kinds { ids: self.kind, weights: weighted.then_some(self.code.kind), may_tie: weighted && self.code.may_tie() }
    }

    /// Whether [`translate`](Self::translate) can be used.
    pub(crate) fn is_resident(&self) -> bool {
        !matches!(self.ids, Ids::Stored(_))
    }

    /// The most that one edge adds to a batch. Names can be long, so this sets how many are translated at once.
    pub(crate) fn most_edge_bytes(&self) -> usize {
        size_of::<Row>()
            + match &self.ids {
                Ids::Resident(Lexicon { longest, .. }) | Ids::Stored(Run { longest, .. }) => 2 * longest,
                Ids::From(_) => 0,
            }
    }

    /// Refills `batch` with `edges` in the user's terms. The labels are resident.
    pub(crate) fn translate<E: Edge>(&self, edges: &[E], batch: &mut Batch) {
        let code = self.code;
        restart(batch, self.kind, code);
        match &self.ids {
            &Ids::From(base) => batch.rows.extend(edges.iter().map(|edge| {
                let (u, v) = edge.ends();
                [base.wrapping_add(u as u64), base.wrapping_add(v as u64), code.bits(edge.key())]
            })),
            Ids::Resident(lexicon) => {
                let mut source = None;
                let end = |i: usize| <[usize; 2]>::from(edges[i / 2].ends())[i % 2];
                let Ok(()) = lexicon.visit::<Infallible>(2 * edges.len(), end, |i, key| {
                    push_end(batch, &mut source, key, code.bits(edges[i / 2].key()));
                    Ok(())
                });
            }
            Ids::Stored(_) => unreachable!("labels in scratch space translate only whole tapes"),
        }
    }

    /// Hands `forest` to `sink` in the user's terms, in order. May use all that is free in the budget.
    pub(crate) fn translate_tape<E: Edge>(
        self,
        storage: &Storage,
        forest: Tape<E>,
        sink: &mut dyn FnMut(&Batch) -> Result<()>,
    ) -> Result<()> {
        let (bytes, edge_bytes) = ((storage.budget.total() / 128).min(256 << 10), self.most_edge_bytes());
        // A batch's vectors can be twice as large as their contents.
        let _batch = storage.budget.reserve(2 * (bytes + edge_bytes), "writing the forest")?;
        let (mut batch, kind, code) = (Batch::default(), self.kind, self.code);
        let Ids::Stored(keys) = self.ids else {
            return TapeReader::new(storage, forest, 0)?.for_each(|edges| {
                edges.chunks(bytes.div_ceil(edge_bytes)).try_for_each(|edges| {
                    self.translate(edges, &mut batch);
                    sink(&batch)
                })
            });
        };
        let mut source = None;
        restart(&mut batch, kind, code);
        let ends = |edge: &E| <[usize; 2]>::from(edge.ends()).map(|end| end as u64);
        look_up(storage, keys, forest, ends, &mut |edge, key| {
            push_end(&mut batch, &mut source, key, code.bits(edge.key()));
            if source.is_none() && batch.bytes() >= bytes {
                sink(&batch)?;
                restart(&mut batch, kind, code);
            }
            Ok(())
        })?;
        if batch.rows.is_empty() { Ok(()) } else { sink(&batch) }
    }
}
