//! The labels of a network's vertices, which stay in memory while its edges are read.

use crate::error::{Bytes, Error, ErrorKind, Result, quoted};
use crate::format::bytes::memory::least_memory;
use crate::format::parse::{BatchBuilder, SampledIds, number};
use crate::graph::Vertex;
use crate::storage::{Reservation, Storage};

/// The labels may take the budget divided by this.
const SHARE: usize = 4;
/// Labels up to this size fit in the memory that a worker keeps for a long row.
const UNCHARGED: usize = 128 << 10;
/// The place of a vertex's label, and the vertex's entry in the list that is sorted to find repeats.
const BYTES_PER_VERTEX: usize = size_of::<Span>() + size_of::<u32>();

/// The most memory that the labels in a file of `len` bytes can take, if the file lists all its vertices.
pub(super) fn most_memory(storage: &Storage, len: u64) -> usize {
    // The shortest line with a label has four bytes.
    let most = usize::try_from(len).unwrap_or(usize::MAX).saturating_mul(2 + BYTES_PER_VERTEX / 4);
    most.min(storage.budget.total() / SHARE)
}

/// Where a label is in the text of all labels. A vertex with no label has the length 0.
#[derive(Clone, Copy, Default)]
struct Span {
    start: u32,
    len: u32,
}

pub(super) struct Labels {
    /// The number of vertices.
    pub count: u64,
    /// Says which label several vertices have, if there is one.
    pub repeated: Option<String>,
    storage: Storage,
    /// Empty while no label has been kept.
    spans: Vec<Span>,
    text: String,
    /// The length of all labels, which is more than that of `text` once they no longer fit.
    text_bytes: usize,
    reservation: Option<Reservation>,
}

impl Labels {
    pub(super) fn new(storage: &Storage, count: u64) -> Self {
        let (spans, text, storage) = (Vec::new(), String::new(), storage.clone());
        Self { count, repeated: None, storage, spans, text, text_bytes: 0, reservation: None }
    }

    fn memory(&self, text_bytes: usize) -> usize {
        usize::try_from(self.count).unwrap_or(usize::MAX).saturating_mul(BYTES_PER_VERTEX).saturating_add(text_bytes)
    }

    /// The spans count in 32 bits.
    fn limit(&self) -> usize {
        (self.storage.budget.total() / SHARE).clamp(UNCHARGED, u32::MAX as usize)
    }

    /// Gives the vertex `number` a label. Returns false if the vertex has another label already.
    pub(super) fn set(&mut self, number: u64, label: &str, file: &str) -> Result<bool> {
        if let Some(known) = self.label(number) {
            return Ok(known == label);
        }
        if label.is_empty() || number::plain_id(label.as_bytes()) == Some(Vertex::Unsigned(number)) {
            return Ok(true);
        }
        self.text_bytes += label.len();
        // Labels that do not fit are still counted, so that the error can say how much memory they need.
        if self.memory(self.text_bytes) > self.limit() {
            return Ok(true);
        }
        if self.text_bytes > self.text.capacity() {
            let capacity = (self.text_bytes / 4 * 5 + 1024).min(self.limit() - self.memory(0));
            self.reservation = None;
            if let charged @ 1.. = self.memory(capacity).saturating_sub(UNCHARGED) {
                let reserved = self.storage.budget.reserve(charged, &format!("{file}: keeping the labels"));
                let remedy = "give it as a file whose name ends in .net, so that memory is set aside for them";
                self.reservation = Some(reserved.map_err(|error| error.advise(format_args!("or {remedy}")))?);
            }
            self.text.reserve_exact(capacity - self.text.len());
            self.spans.resize(self.count as usize, Span::default());
        }
        self.spans[number as usize - 1] = Span { start: self.text.len() as u32, len: label.len() as u32 };
        self.text.push_str(label);
        Ok(true)
    }

    /// Checks the labels after the last one. If two vertices would have the same id, the labels are dropped.
    pub(super) fn finish(&mut self, file: &str) -> Result<()> {
        if self.text_bytes > self.text.len() {
            let need = self.memory(self.text_bytes);
            let remedy = match need <= u32::MAX as usize {
                true => format!("which needs --memory {}M or more", least_memory(|total| total / SHARE >= need)),
                false => "which is over the limit of 4 GiB; remove the lines of the vertices".to_owned(),
            };
            let message = format!("{file}: the labels take {}, {remedy}", Bytes(need as u64));
            return Err(Error::new(ErrorKind::Memory, message));
        }
        let mut labelled = Vec::with_capacity(self.spans.len());
        labelled.extend((1..=self.spans.len() as u32).filter(|&number| self.label(number.into()).is_some()));
        let label = |number: u32| self.label(number.into()).unwrap_or_default();
        labelled.sort_unstable_by_key(|&number| (label(number), number));
        let twins =
            labelled.windows(2).find(|pair| label(pair[0]) == label(pair[1])).map(|pair| (pair[0], pair[1].into()));
        // A vertex with no label goes by its number.
        let namesake = |&number: &u32| match number::plain_id(label(number).as_bytes())? {
            Vertex::Unsigned(other @ 1..) if other <= self.count && self.label(other).is_none() => {
                Some((number, other))
            }
            _ => None,
        };
        if let Some((first, second)) = twins.or_else(|| labelled.iter().find_map(namesake)) {
            self.repeated =
                Some(format!("the vertices {first} and {second} are both called {}", quoted(label(first).as_bytes())));
            (self.spans, self.text, self.text_bytes, self.reservation) = Default::default();
        }
        Ok(())
    }

    /// Whether any vertex has another id than its number.
    pub(super) fn are_ids(&self) -> bool {
        !self.spans.is_empty()
    }

    fn label(&self, number: u64) -> Option<&str> {
        let span = self.spans.get(number as usize - 1).filter(|span| span.len > 0)?;
        Some(&self.text[span.start as usize..][..span.len as usize])
    }

    /// The id of the vertex `number`. The error is a message.
    #[inline]
    pub(super) fn id(&self, number: u64, out: &mut BatchBuilder<'_>) -> Result<Vertex<'_>, String> {
        self.label(number).map_or(Ok(number.into()), |label| out.read_id(label, SampledIds::Names, String::new))
    }
}
