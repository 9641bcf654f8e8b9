//! Copying a graph from one format to another: one pass, in the input's order, with every edge kept.

use parking_lot::Mutex;

use crate::error::Result;
use crate::format::write::{Contents, DeferredRows, Output};
use crate::format::{Delivery, Input, ReadSummary, read_edges};
use crate::graph::{Batch, IdKind, WeightKind};
use crate::settings::{Options, Setup};
use crate::storage::{Buffer, IoCounts, Storage};

/// What [`convert`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conversion {
    /// The edges written.
    pub edges: u64,
    /// The edges dropped by `skip_nan`.
    pub skipped_edges: u64,
    /// The rows that failed a [`Condition`](crate::Condition).
    pub filtered_edges: u64,
    /// How the input was read: a line for each distinct way.
    pub input: Vec<String>,
    /// The bytes read and written.
    pub io: IoCounts,
}

/// Copies every edge of `input` to `output`, in order and with its ends as given: self-loops and parallel edges too.
/// Vertices without an edge are kept by formats that can hold them; otherwise the monitor gets a warning.
///
/// Of the options it heeds those for resources, and `monitor`.
///
/// ```
/// use spanwood::{Input, Options, Output};
///
/// let folder = tempfile::tempdir()?;
/// let output = Output::file(folder.path().join("graph.spw"));
/// let done = spanwood::convert(Input::slice(&[("a", "b", 7), ("b", "b", 2)]), output, &Options::default())?;
/// assert_eq!(done.edges, 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn convert(input: Input<'_>, output: Output<'_>, options: &Options) -> Result<Conversion> {
    let storage = &Setup::new(options)?.storage;
    let destination = output.open(storage, input.options().record)?;
    let (mut lone, memory) = (LoneVertices::new(storage)?, storage.sizes().output());
    let (summary, mut writer);
    if destination.takes_any_kinds() {
        writer = destination.start(storage, Contents { ids: IdKind::Natural, weights: WeightKind::Natural }, memory)?;
        let counting = !writer.keeps_vertices();
        summary = read_in_order(input, storage, |batch| {
            if counting {
                lone.add(batch);
            }
            writer.write(batch)
        })?;
    } else {
        let mut deferred = DeferredRows::new(storage, memory)?;
        summary = read_in_order(input, storage, |batch| {
            lone.add(batch);
            deferred.push(batch)
        })?;
        storage.begin_phase("write", "edges", Some(summary.edges));
        writer = destination.start(storage, deferred.contents(), memory)?;
        deferred.replay(storage, |batch| {
            storage.monitor.advance(if batch.lone { 0 } else { batch.rows.len() as u64 });
            writer.write(batch)
        })?;
    }
    let lost = lone.lost(&summary).filter(|_| !writer.keeps_vertices());
    summary.declared.into_iter().for_each(|ids| writer.declare(ids));
    writer.set_direction(summary.direction);
    storage.begin_phase("finish", "edges", None);
    writer.finish()?;
    if let Some(lost) = lost {
        storage.monitor.warn(&format!("this format holds only edges, so {lost}; .spw keeps all vertices"));
    }
    let io = storage.meter.counts();
    Ok(Conversion {
        edges: summary.edges,
        skipped_edges: summary.skipped,
        filtered_edges: summary.filtered,
        input: summary.descriptions,
        io,
    })
}

fn read_in_order(
    input: Input<'_>,
    storage: &Storage,
    take: impl FnMut(&Batch) -> Result<()> + Send,
) -> Result<ReadSummary> {
    storage.begin_phase("convert", "bytes", input.total_bytes());
    let take = Mutex::new(take);
    read_edges(input, storage, Delivery { memory: storage.sizes().reading(), ordered: true }, &|_, batch| {
        take.lock()(batch)
    })
}

/// Which vertices have no edge, as far as two bitmaps of small ids can tell.
struct LoneVertices {
    /// For each 64 ids: those that an edge has, and those that came alone.
    bits: Buffer<[u64; 2]>,
    /// Whether there were ids beyond the bitmaps, of either sort.
    beyond: [bool; 2],
    /// How many of `bits` have been reached. The others need not be looked at, and so are never paged in.
    used: usize,
}

impl LoneVertices {
    fn new(storage: &Storage) -> Result<Self> {
        let bits = storage.budget.buffer(storage.sizes().id_bitmap_words(), "counting vertices")?;
        Ok(Self { bits, beyond: [false; 2], used: 0 })
    }

    fn add(&mut self, batch: &Batch) {
        let (bits, sort) = (&mut *self.bits, usize::from(batch.lone));
        if batch.ids == IdKind::Name {
            self.beyond[sort] = true;
            return;
        }
        for id in batch.rows.iter().flat_map(|row| [row[0], row[1]]) {
            match bits.get_mut((id / 64) as usize) {
                Some(words) => {
                    words[sort] |= 1 << (id % 64);
                    self.used = self.used.max((id / 64) as usize + 1);
                }
                None => self.beyond[sort] = true,
            }
        }
    }

    /// What a list of the edges alone leaves out, in words.
    fn lost(self, summary: &ReadSummary) -> Option<String> {
        let count = |bits: fn(&[u64; 2]) -> u64| {
            self.bits[..self.used].iter().map(|words| u64::from(bits(words).count_ones())).sum()
        };
        let (lost, sure): (u64, _) = match &summary.declared {
            Some(ids) => (ids.end - ids.start - count(|words| words[0]), !self.beyond[0]),
            None => (count(|[joined, alone]| alone & !joined), self.beyond == [false; 2]),
        };
        match (lost, sure) {
            (0, _) if !self.beyond[1] => None,
            (_, false) => Some("any vertex that has no edge is left out".to_owned()),
            (1, true) => Some("1 vertex that has no edge is left out".to_owned()),
            (_, true) => Some(format!("{lost} vertices that have no edge are left out")),
        }
    }
}
