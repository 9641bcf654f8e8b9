//! `boruvka`: semi-external Borůvka (1926). A record and a word a vertex.
//!
//! A scan finds each component's lightest edge, and the components merge along those, which at least halves their
//! number. Passes repeat until what is left fits the kernel. A table maps the vertices of the edge file to their
//! components, so the file is rewritten only when the passes to come repay it: without its loops while it is being
//! scanned anyway, or also without its parallel edges by an external sort. At most log n passes of O(m) time.

mod by_ends;
mod components;
mod model;

use bytemuck::{TransparentWrapper, Zeroable};
use parking_lot::Mutex;

use self::by_ends::ByEnds;
use self::components::{Components, LABELS, merge, offer};
pub(super) use self::model::{DegreeProfile, FirstPass, cost};
use self::model::{EstimatedState, Model, SHRINKAGE, Step};
use super::cost::Size;
use super::pass::{sample, scanner};
use super::state::{SavedBoruvka, SavedComponents, SavedStage, SavedStep};
use super::stored::{Resume, Stored, load_sorter, save_sorter};
use super::{Job, Problem, memory};
use crate::error::Result;
use crate::graph::{Record, Word};
use crate::storage::checkpoint::Saver;
use crate::storage::sort::{Sorter, retain};
use crate::storage::{After, Buffer, SharedAppender, Storage, TapeWriter};

/// What the strategy does, in a plan's words.
pub(super) const STEP: &str = "Borůvka passes until the rest fits in memory";

const LIGHTEST: &str = "each component's lightest edge";

/// Edges that a thread relabels at a time.
const RELABELLED: usize = 1024;

/// Later passes need no more than the first: they add a table of labels, but have half the components at most. Beside
/// the tables, one scan's memory is for reading and one for sampling or writing.
pub(super) fn min_bytes<R: Record>(storage: &Storage, vertices: usize) -> usize {
    let first = size_of::<R>() + size_of::<R::Id>();
    let later = size_of::<R::Id>() + (size_of::<R::Contracted>() + size_of::<R::Id>()) / 2;
    vertices.saturating_mul(first.max(later)).saturating_add(2 * storage.sizes().scan())
}

/// Contracts the graph until the job's kernel fits, and has the kernel finish.
pub(super) fn run<R: Record>(
    job: &mut Job<'_, R::Edge>,
    source: Stored<R>,
    vertices: usize,
    first: FirstPass,
) -> Result<()> {
    job.forest.begin_unordered()?;
    let file = File::new(job, source);
    if first == FirstPass::IfNeeded && file.model.fits::<R>(Size::new(vertices, file.source.len()), 0) {
        return memory::run(job, file.source, vertices);
    }
    first_pass(job, file, job.storage.budget.buffer(vertices, LIGHTEST)?)
}

pub(super) fn resume<R: Record>(
    job: &mut Job<'_, R::Edge>,
    mut resume: Resume<'_, R>,
    saved: SavedBoruvka,
) -> Result<()> {
    let (from, source) = (resume.from, resume.source(&saved.source)?);
    let file = File { position: saved.position, crossing: saved.crossing, ..File::new(job, source) };
    let Some(SavedComponents { labels, count, most_crossing }) = saved.components else {
        let Some(SavedStep::Pass { lightest, .. }) = saved.step else { return Err(from.inconsistent()) };
        return first_pass(job, file, from.array(&lightest, LIGHTEST)?);
    };
    let components = Components { labels: from.array(&labels, LABELS)?, count, most_crossing };
    let work = saved.step.map(|step| match step {
        SavedStep::Pass { lightest, rewritten } => {
            let rewritten = rewritten.map(|tape| from.writer(&tape, job.storage.sizes().scan())).transpose()?;
            Ok(Work::Pass { lightest: from.array(&lightest, LIGHTEST)?, rewritten })
        }
        SavedStep::Sort(sorter) => load_sorter(from, &sorter, file.model.sorter_memory(labels.bytes())).map(Work::Sort),
    });
    later_steps(job, file, components, work.transpose()?)
}

/// The edge file, and how far a pass over it has come.
struct File<'a, R> {
    source: Stored<R>,
    model: Model<'a>,
    position: u64,
    /// The edges before the position that join two components.
    crossing: u64,
}

/// A [`Step`] under way.
enum Work<L> {
    /// Each component's lightest edge so far, and the new edge file if there is to be one.
    Pass {
        lightest: Buffer<L>,
        rewritten: Option<TapeWriter<L>>,
    },
    Sort(Sorter<ByEnds<L>>),
}

impl<L: Record> Work<L> {
    fn save(&self, to: &mut Saver<'_>) -> Result<SavedStep> {
        match self {
            Self::Pass { lightest, rewritten } => {
                let rewritten = rewritten.as_ref().map(|writer| to.writer(writer)).transpose()?;
                Ok(SavedStep::Pass { lightest: to.array(lightest)?, rewritten })
            }
            Self::Sort(sorter) => save_sorter(to, sorter).map(SavedStep::Sort),
        }
    }
}

impl<'a, R: Record> File<'a, R> {
    /// The passes get all the memory that is free now.
    fn new(job: &Job<'a, R::Edge>, source: Stored<R>) -> Self {
        let problem = Problem { free_bytes: job.storage.budget.free(), ..job.problem };
        Self { source, model: Model { problem, shrinkage: SHRINKAGE }, position: 0, crossing: 0 }
    }

    fn unread(&self) -> u64 {
        self.source.len() - self.position
    }

    fn save(
        &self,
        job: &mut Job<'_, R::Edge>,
        components: Option<&Components<R::Id>>,
        step: impl Fn(&mut Saver<'_>) -> Result<Option<SavedStep>>,
    ) -> Result<()> {
        job.save::<R>(&mut |to| {
            let components = components.map(|&Components { ref labels, count, most_crossing }| {
                Ok(SavedComponents { labels: to.array(labels)?, count, most_crossing })
            });
            Ok(SavedStage::Boruvka(SavedBoruvka {
                source: self.source.save(to),
                position: self.position,
                crossing: self.crossing,
                components: components.transpose()?,
                step: step(to)?,
            }))
        })
    }

    /// Hands `visit` further edges that join two components, with the lower component as their first end, until a
    /// checkpoint is due.
    fn scan_some(
        &mut self,
        labels: &[R::Id],
        after: After,
        visit: impl Fn(&[R::Contracted]) -> Result<()> + Sync,
    ) -> Result<()> {
        let (storage, source) = (self.model.problem.storage, &*self.source);
        let mut workers = vec![(vec![R::Contracted::zeroed(); RELABELLED], 0); storage.threads];
        let range = self.position..source.len();
        self.position =
            scanner(storage, source)?.scan_some(source, range, after, &mut workers, |(slots, crossing), piece| {
                storage.monitor.advance(piece.len() as u64);
                piece.chunks(RELABELLED).try_for_each(|edges| {
                    let mut len = 0;
                    for edge in edges {
                        let (a, b) = (labels[edge.ends().0].get(), labels[edge.ends().1].get());
                        slots[len] = edge.with_ends(a.min(b), a.max(b));
                        len += usize::from(a != b);
                    }
                    *crossing += len as u64;
                    visit(&slots[..len])
                })
            })?;
        self.crossing += workers.iter().map(|(_, crossing)| crossing).sum::<u64>();
        Ok(())
    }
}

/// The pass in which each vertex is a component, so that no table of components is needed.
fn first_pass<R: Record>(job: &mut Job<'_, R::Edge>, mut file: File<'_, R>, mut lightest: Buffer<R>) -> Result<()> {
    let storage = job.storage;
    job.phases.begin("boruvka", "edges", Some(file.unread()));
    while file.unread() > 0 {
        file.save(job, None, |to| Ok(Some(SavedStep::Pass { lightest: to.array(&lightest)?, rewritten: None })))?;
        let (source, range) = (&*file.source, file.position..file.source.len());
        let worker = &mut [(&mut *lightest, &mut file.crossing)];
        file.position = scanner(storage, source)?.scan_some(
            source,
            range,
            After::Keep,
            worker,
            |(lightest, crossing), piece| {
                storage.monitor.advance(piece.len() as u64);
                **crossing += offer(lightest, piece);
                Ok(())
            },
        )?;
    }
    let components = merge(job, lightest, file.crossing)?;
    later_steps(job, file, components, None)
}

/// The cheapest next step. `None` if the rest fits the kernel.
fn next_work<R: Record>(
    file: &File<'_, R>,
    components: &Components<R::Id>,
    seed: u64,
) -> Result<Option<Work<R::Contracted>>> {
    let (model, storage, labels) = (&file.model, file.model.problem.storage, size_of_val(&*components.labels));
    let (bound, len) = (Size::new(components.count, components.most_crossing), file.source.len() as f64);
    if model.fits::<R::Contracted>(bound, labels) {
        return Ok(None);
    }
    let crosses = |edge: &R| components.labels[edge.ends().0] != components.labels[edge.ends().1];
    let edges = bound.edges.min(len * sample(storage, &*file.source, 1, seed)?.filter(|edges| retain(edges, crosses)));
    let file_bytes = len * size_of::<R>() as f64;
    let now = EstimatedState { left: Size { edges, ..bound }, kept: edges / bound.edges, file_bytes, labels };
    Ok(Some(match model.best::<R::Contracted>(now).0 {
        // The sample may say that the edges fit. A sort finds out, and is safe if they do not.
        Step::Finish | Step::Sort => Work::Sort(Sorter::new(storage, model.sorter_memory(labels))?),
        step => Work::Pass {
            rewritten: (step == Step::Rewrite).then(|| TapeWriter::new(storage, storage.sizes().scan())).transpose()?,
            lightest: storage.budget.buffer(components.count, LIGHTEST)?,
        },
    }))
}

/// Takes steps until the kernel finishes, starting with the `resumed` one if there is one.
fn later_steps<R: Record>(
    job: &mut Job<'_, R::Edge>,
    mut file: File<'_, R>,
    mut components: Components<R::Id>,
    mut resumed: Option<Work<R::Contracted>>,
) -> Result<()> {
    loop {
        if resumed.is_none() {
            (file.position, file.crossing) = (0, 0);
            resumed = next_work(&file, &components, job.seed)?;
        }
        let Some(mut work) = resumed.take() else { return finish(job, file, components) };
        job.phases.begin(if let Work::Sort(_) = work { "simplify" } else { "boruvka" }, "edges", Some(file.unread()));
        let after = if let Work::Pass { rewritten: None, .. } = work { After::Keep } else { After::Discard };
        while file.unread() > 0 {
            file.save(job, Some(&components), |to| work.save(to).map(Some))?;
            let work = Mutex::new(&mut work);
            file.scan_some(&components.labels, after, |edges| match &mut **work.lock() {
                Work::Pass { lightest, rewritten } => {
                    offer(lightest, edges);
                    rewritten.iter().try_for_each(|rewritten| rewritten.append(edges))
                }
                Work::Sort(sorter) => sorter.extend(ByEnds::wrap_slice(edges)),
            })?;
        }
        match work {
            Work::Pass { lightest, rewritten: None } => {
                let merged = merge(job, lightest, file.crossing)?;
                let onward = &*merged.labels;
                components.labels.iter_mut().for_each(|label| *label = onward[label.get()]);
                components = Components { labels: components.labels, ..merged };
            }
            Work::Pass { lightest, rewritten: Some(rewritten) } => {
                let source = Stored::Tape(rewritten.finish()?);
                let merged = merge(job, lightest, file.crossing)?;
                drop((components, file.source));
                return later_steps(job, File { source, model: file.model, position: 0, crossing: 0 }, merged, None);
            }
            Work::Sort(sorter) => {
                drop((components.labels, file));
                let simple = TapeWriter::<R::Contracted>::new(job.storage, job.storage.sizes().forest_tape())?;
                sorter.finish(|edges| simple.append(ByEnds::peel_slice(edges)))?;
                let simple = simple.finish()?;
                job.end_phase(simple.len());
                return run(job, Stored::Tape(simple), components.count, FirstPass::IfNeeded);
            }
        }
    }
}

/// Loads the edges between components, and runs the kernel.
fn finish<R: Record>(job: &mut Job<'_, R::Edge>, mut file: File<'_, R>, components: Components<R::Id>) -> Result<()> {
    file.save(job, Some(&components), |_| Ok(None))?;
    job.phases.begin("load", "edges", Some(file.source.len()));
    let mut slots = job.storage.budget.buffer(components.most_crossing as usize, "the contracted edges")?;
    let appender = SharedAppender::new(&mut slots);
    while components.most_crossing > 0 && file.unread() > 0 {
        file.scan_some(&components.labels, After::Discard, |edges| {
            assert!(appender.append(edges).is_empty(), "`most_crossing` is an upper bound");
            Ok(())
        })?;
    }
    let len = appender.finish();
    drop((components.labels, file));
    job.end_phase(len as u64);
    memory::run_kernel(job, &mut slots[..len], components.count)
}
