//! Runs that fail, crash or are cancelled at every step. Each must end in a clean error or the right forest.

use std::collections::BTreeSet;
use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::Write as _;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use parking_lot::Mutex;

use super::checkpoint::with_checkpoint;
use super::run::run;
use super::tests::{graph, oracle, solve_with};
use crate::settings::Setup;
use crate::storage::{Faults, Storage};
use crate::{ErrorKind, Input, Kernel, Options, Output, ReadOptions, Report, Result, Strategy};

const EARLIER: &[u8] = b"an earlier result";

/// A part of a state without its tapes, which move with every save.
fn without_tapes(state: &str) -> String {
    state.split("\"segments\":[").map(|rest| rest.split_once(']').map_or(rest, |(_, after)| after)).collect()
}

/// A small run, its files, and the bytes that it must write.
struct Case {
    folder: tempfile::TempDir,
    inputs: Vec<PathBuf>,
    read: ReadOptions,
    output: PathBuf,
    options: Options,
    memory: usize,
    threads: usize,
    /// Scales every share of the budget.
    size_factor: f64,
    expected: Vec<u8>,
}

impl Case {
    /// What it must write is what a run in memory does.
    fn new(files: &[(&str, Vec<u8>)], read: ReadOptions, output: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let inputs: Vec<_> = files.iter().map(|(name, _)| folder.path().join(name)).collect();
        inputs.iter().zip(files).for_each(|(path, (_, bytes))| fs::write(path, bytes).unwrap());
        let (output, options) = (folder.path().join(output), Options::default());
        let mut case = Self {
            folder,
            inputs,
            read,
            output,
            options,
            memory: 48 << 10,
            threads: 2,
            size_factor: 1.0,
            expected: Vec::new(),
        };
        crate::solve(case.input(), Output::file(&case.output), &case.options).unwrap();
        case.expected = fs::read(&case.output).unwrap();
        case
    }

    /// A graph of a test's `shape` as text, or as `raw` records that are read in place. The forest is the oracle's.
    fn shaped(strategy: Strategy, shape: u64, vertices: u64, edges: u64, raw: bool) -> Self {
        let rows = graph(shape, vertices, edges, 1 << 40, 1);
        let lines =
            |rows: &[(u64, u64, i64)]| rows.iter().map(|(u, v, w)| format!("{u}\t{v}\t{w}\n")).collect::<String>();
        let records = rows.iter().flat_map(|&(u, v, weight)| [u | v << 32, weight as u64]).flat_map(u64::to_le_bytes);
        let bytes = if raw { records.collect() } else { lines(&rows).into_bytes() };
        let (record, vertex_count) = (raw.then(|| "u32,u32,i64".parse().unwrap()), Some(vertices));
        let mut case =
            Self::new(&[("graph", bytes)], ReadOptions { record, vertex_count, ..Default::default() }, "f.tsv");
        assert!(case.expected == lines(&oracle(&rows, vertices, false)).as_bytes());
        // Reading in place takes two pages, which must be a small share of the budget.
        (case.options.strategy, case.memory) = (strategy, if raw { 136 << 10 } else { case.memory });
        case
    }

    fn raw(strategy: Strategy, shape: u64, vertices: u64, edges: u64) -> Self {
        Self::shaped(strategy, shape, vertices, edges, true)
    }

    fn as_text(strategy: Strategy, shape: u64, vertices: u64, edges: u64) -> Self {
        Self::shaped(strategy, shape, vertices, edges, false)
    }

    fn text(name: impl Fn(u64) -> String, vertices: u64, edges: u64) -> Vec<u8> {
        let line = |&(u, v, weight): &(u64, u64, i64)| format!("{} {} {weight}\n", name(u), name(v));
        graph(0, vertices, edges, 1000, edges).iter().map(line).collect::<String>().into_bytes()
    }

    fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    fn input(&self) -> Input<'static> {
        Input::files(&self.inputs).with_options(self.read.clone())
    }

    fn set_up(&self, options: &Options) -> Result<Setup> {
        let mut storage = Storage::for_tests(self.memory, self.threads);
        storage.size_factor = self.size_factor;
        Ok(Setup::with_storage(options, storage))
    }

    fn checkpoint(&self) -> PathBuf {
        self.folder.path().join("checkpoint")
    }

    fn state(&self) -> Option<String> {
        fs::read_to_string(self.checkpoint().join("spanwood.state")).ok()
    }

    /// The output is the right one after a success, and untouched after a failure.
    fn checked(&self, run: impl FnOnce() -> Result<Report>) -> Result<Report> {
        fs::write(&self.output, EARLIER).unwrap();
        let outcome = run();
        let expected = if outcome.is_ok() { &self.expected[..] } else { EARLIER };
        assert!(fs::read(&self.output).unwrap() == expected, "a wrong output from {:?}: {outcome:?}", self.options);
        outcome
    }

    /// A run that saves wherever it can. `prepare` plans its faults; after one, the power fails.
    fn saving(&self, prepare: impl FnOnce(&Storage)) -> Result<Report> {
        let (options, opened) =
            (Options { checkpoint_interval: Some(Duration::ZERO), ..self.options.clone() }, Mutex::new(None));
        let prepare = Mutex::new(Some(prepare));
        let outcome = self.checked(|| {
            let (input, output, set_up) =
                (self.input(), Output::file(&self.output), |options: &_| self.set_up(options));
            with_checkpoint(
                input,
                output,
                &options,
                &self.checkpoint(),
                &set_up,
                |input, output, setup, checkpoint, saved| {
                    setup.storage.meter.faults.lasting.store(true, Relaxed);
                    *opened.lock() = Some((Arc::clone(&setup.storage.meter), self.data()));
                    prepare.lock().take().into_iter().for_each(|prepare| prepare(&setup.storage));
                    run(input, output, setup, checkpoint, saved)
                },
            )
        });
        outcome.inspect_err(|_| opened.lock().iter().for_each(|(meter, data)| meter.faults.lose_unsynced(data)))
    }

    fn data(&self) -> File {
        File::options().write(true).open(self.checkpoint().join("spanwood.data")).unwrap()
    }

    fn crash_after(&self, saves: u64, step: u64) -> Result<Report> {
        self.saving(|storage| *storage.meter.faults.in_save.lock() = Some((saves, step)))
    }

    /// Crashes and resumes until the saved state `has_come` far enough.
    fn crash_until(&self, has_come: impl Fn(&str) -> bool) {
        loop {
            let error = self.crash_after(3, 0).unwrap_err();
            assert!(error.to_string().contains("an injected fault"), "{error}");
            if has_come(&self.state().unwrap()) {
                return;
            }
        }
    }

    /// Crashes at each step of each save, and resumes each time. The states must show all of `stages`.
    fn survives_every_crash(&self, stages: &[&str]) {
        self.survives_crashes(0, stages);
    }

    /// The same with `spared` saves between crashes, so that a longer run stays quick. The steps then take turns.
    fn survives_crashes(&self, spared: u64, stages: &[&str]) {
        let (mut crashes, mut idle, mut seen) = (0, 0, BTreeSet::new());
        let report = loop {
            let before = self.state().unwrap_or_default();
            // The first save after resuming holds nothing new.
            match self.crash_after(1 + spared + idle / Faults::STEPS, crashes % Faults::STEPS) {
                Ok(report) => break report,
                Err(error) => assert!(error.to_string().contains("an injected fault"), "{error}"),
            }
            // Nor need the next: a merge starts again a little before where it was.
            let state = self.state().unwrap();
            let position = |state: &str| state.split_once("\"step\"").map(|(_, step)| without_tapes(step));
            (crashes, idle) = (crashes + 1, if position(&state) == position(&before) { idle + 1 } else { 0 });
            seen.extend(stages.iter().filter(|stage| state.contains(**stage)));
        };
        assert!(report.resumed && !self.checkpoint().exists());
        assert_eq!(seen, stages.iter().collect(), "{}", self.options.strategy);
        eprintln!("{crashes} crashes");
    }

    fn survives_every_failure(&self) {
        let run = |at: u64| {
            let setup = self.set_up(&self.options).unwrap();
            setup.storage.meter.faults.at.store(at, Relaxed);
            let outcome = self.checked(|| solve_with(self.input(), Output::file(&self.output), &setup));
            assert_eq!(setup.storage.budget.free(), self.memory);
            (outcome, setup.storage.meter.faults.count.load(Relaxed))
        };
        let (report, operations) = run(0);
        let spills = !matches!(self.options.strategy, Strategy::Memory | Strategy::Stream);
        assert_eq!(report.unwrap().io.scratch_written_bytes > 0, spills);
        let errors: Vec<_> = (1..=operations).filter_map(|at| run(at).0.err()).collect();
        for error in &errors {
            assert!(error.kind() == ErrorKind::Io && error.to_string().contains("an injected fault"), "{error}");
        }
        // Threads make the count vary a little, and a read ahead may go unused.
        assert!(errors.len() as u64 >= operations * 3 / 4, "{} of {operations}", errors.len());
        eprintln!("{operations} failures");
    }
}

#[test]
fn any_operation_of_a_strategy_in_memory_may_fail() {
    Case::raw(Strategy::Memory, 0, 100, 2000).survives_every_failure();
    Case::raw(Strategy::Stream, 0, 100, 9000).survives_every_failure();
}

#[test]
fn any_operation_of_filter_and_sort_may_fail() {
    Case::as_text(Strategy::Filter, 0, 1500, 1700).survives_every_failure();
    Case::as_text(Strategy::Sort, 0, 300, 1700).survives_every_failure();
}

#[test]
fn any_operation_of_a_contraction_may_fail() {
    Case::raw(Strategy::Boruvka, 0, 1000, 1500).survives_every_failure();
    Case::raw(Strategy::Sweep, 0, 400, 700).survives_every_failure();
}

#[test]
fn stream_filter_and_sort_resume() {
    Case::raw(Strategy::Stream, 0, 100, 5000).survives_every_crash(&["Stream"]);
    Case::raw(Strategy::Filter, 0, 5000, 9000).survives_every_crash(&["Filter"]);
    Case::raw(Strategy::Filter, 5, 600, 9000).survives_every_crash(&["Filter"]);
    Case::raw(Strategy::Sort, 0, 600, 9000).survives_every_crash(&["Sort", "Merge"]);
}

#[test]
fn boruvka_resumes() {
    Case::raw(Strategy::Boruvka, 0, 500, 6000).survives_every_crash(&["Boruvka", "\"Sort\"", "Order"]);
    let chain = Case::as_text(Strategy::Auto, 0, 2500, 3000).with(|case| case.options.kernel = Kernel::Prim);
    chain.survives_crashes(2, &["Sweep", "true,\"stage\":{\"Boruvka"]);
}

#[test]
fn a_sweep_resumes() {
    Case::raw(Strategy::Sweep, 0, 2000, 3000).survives_every_crash(&["Relabel", "Sweep", "Filter", "Order"]);
    Case::as_text(Strategy::Auto, 0, 9000, 18_000).survives_crashes(6, &["Relabel", "Sweep", "Filter", "Giant"]);
    Case::as_text(Strategy::Auto, 1, 9000, 6000).survives_crashes(3, &["Blocks", "true,\"stage\":{\"Relabel"]);
}

#[test]
fn reading_and_numbering_resume() {
    let names = |edges| Case::text(|id| format!("vertex_{id:x}"), 3000, edges);
    let case = Case::new(&[("a.txt", names(700)), ("b.txt", names(500))], ReadOptions::default(), "f.csv");
    case.survives_crashes(1, &["\"Read\"", "Renumber"]);
    let sparse = Case::text(|id| id.wrapping_mul(0x9E37_79B9_7F4A_7C15).to_string(), 4000, 1800);
    Case::new(&[("g.txt", sparse)], ReadOptions::default(), "f.tsv").survives_crashes(3, &["Encode", "Renumber"]);
}

#[test]
fn formats_that_cannot_seek_resume() {
    let mut metis = "600 600\n".to_owned();
    (0..600).for_each(|v| writeln!(metis, "{} {}", (v + 599) % 600 + 1, (v + 1) % 600 + 1).unwrap());
    let case = Case::new(&[("g.graph", metis.into_bytes())], ReadOptions::default(), "f.tsv");
    case.survives_every_crash(&["\"memo\":null"]);
    // The ids have gaps, which the saved forest must know of after the edges are gone.
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(&Case::text(|id| (id + id / 7).to_string(), 5000, 9000)).unwrap();
    let case = Case::new(&[("g.gz", packed.finish().unwrap())], ReadOptions::default(), "f.spw");
    case.with(|case| (case.memory, case.options.strategy) = (1 << 20, Strategy::Sweep))
        .survives_crashes(1, &["\"Read\"", "Solve"]);
}

#[test]
fn a_forest_that_waits_for_its_names_is_saved() {
    let names = Case::text(|id| format!("vertex_{id:x}"), 3000, 1000);
    let case = Case::new(&[("g.txt", names)], ReadOptions::default(), "f.tsv");
    let options = Options { checkpoint_interval: Some(Duration::ZERO), ..Options::default() };
    let (input, output, set_up) = (case.input(), Output::file(&case.output), |options: &_| case.set_up(options));
    with_checkpoint(input, output, &options, &case.checkpoint(), &set_up, |input, _, setup, checkpoint, saved| {
        // An error of this kind from the caller is no damage to the checkpoint.
        let refusing = Output::visit(|_| Err(std::io::Error::new(std::io::ErrorKind::InvalidData, "no room")));
        run(input, refusing, setup, checkpoint, saved)
    })
    .unwrap_err();
    let phases = case.saving(|_| ()).unwrap().phases;
    assert_eq!(phases.iter().map(|phase| phase.name).collect::<Vec<_>>(), ["name", "write"]);
}

#[test]
fn damage_is_reported_and_the_work_redone() {
    let case = Case::raw(Strategy::Sort, 0, 600, 9000);
    let spoil_state = |case: &Case| fs::write(case.checkpoint().join("spanwood.state"), case.state().unwrap() + " ");
    let spoil_data = |case: &Case| case.data().write_all_at(&vec![7; case.data().metadata()?.len() as usize], 0);
    let cut_data = |case: &Case| case.data().set_len(100);
    let change_input = |case: &Case| fs::write(&case.inputs[0], fs::read(&case.inputs[0])?);
    for change in [spoil_state, spoil_data, cut_data, change_input] {
        case.crash_after(12, 0).unwrap_err();
        change(&case).unwrap();
        let mut monitor = None;
        assert!(!case.saving(|storage| monitor = Some(storage.monitor.clone())).unwrap().resumed);
        let warnings = [case.options.monitor.take_warnings(), monitor.unwrap().take_warnings()].concat();
        assert!(warnings.iter().any(|warning| warning.contains("starting afresh")), "{warnings:?}");
    }
}

/// The sample is what `crash_after(5, 0)` left of this case. The input's path and times are not part of it.
#[test]
fn a_checkpoint_of_version_1_resumes() {
    let case = Case::raw(Strategy::Sweep, 0, 400, 700);
    case.crash_after(5, 0).unwrap_err();
    let sample = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/checkpoint-1");
    let input = |state: &str| state.split('"').find(|text| text.contains(" bytes, ")).unwrap().to_owned();
    let saved = fs::read_to_string(sample.join("spanwood.state")).unwrap();
    let rest = saved.split_once('\n').unwrap().1.replace(&input(&saved), &input(&case.state().unwrap()));
    let state = format!("spanwood checkpoint 1 {:08x}\n{rest}", crc32fast::hash(rest.as_bytes()));
    fs::write(case.checkpoint().join("spanwood.state"), state).unwrap();
    fs::copy(sample.join("spanwood.data"), case.checkpoint().join("spanwood.data")).unwrap();
    assert!(case.saving(|_| ()).unwrap().resumed);
}

/// Rewrites a state's version and body, with a checksum that fits.
fn rewrite_state(case: &Case, version: u32, change: impl FnOnce(&str) -> String) {
    let body = change(case.state().unwrap().split_once('\n').unwrap().1);
    let state = format!("spanwood checkpoint {version} {:08x}\n{body}", crc32fast::hash(body.as_bytes()));
    fs::write(case.checkpoint().join("spanwood.state"), state).unwrap();
}

#[test]
fn a_checkpoint_that_cannot_be_used_is_kept() {
    let mut case = Case::raw(Strategy::Sort, 0, 20_000, 9000).with(|case| case.memory = 256 << 10);
    case.crash_after(6, 0).unwrap_err();
    let files = |case: &Case| (case.state(), fs::read(case.checkpoint().join("spanwood.data")).unwrap());
    let body = case.state().unwrap().split_once('\n').unwrap().1.to_owned();
    for (version, text, reason) in
        [(3, &*body, "later Spanwood"), (2, "{}", "cannot be understood"), (1, &body, "cannot be understood")]
    {
        rewrite_state(&case, version, |_| text.to_owned());
        let (before, error) = (files(&case), case.saving(|_| ()).unwrap_err());
        assert!(error.kind() == ErrorKind::Usage && error.to_string().contains(reason), "{error}");
        assert!(files(&case) == before);
    }
    rewrite_state(&case, 2, |_| body.clone());
    case.memory = 64 << 10;
    let error = case.saving(|_| ()).unwrap_err();
    assert!(error.kind() == ErrorKind::Memory && error.to_string().contains("the checkpoint is kept"), "{error}");

    // Another run moves the checkpoint to a subfolder, from which it still resumes.
    (case.memory, case.options.seed) = (256 << 10, 1);
    assert!(!case.saving(|_| ()).unwrap().resumed);
    let (aside, elsewhere) = (case.checkpoint().join("unused-1"), case.folder.path().join("elsewhere"));
    fs::rename(aside, &elsewhere).and_then(|()| fs::rename(elsewhere, case.checkpoint())).unwrap();
    case.options.seed = 0;
    assert!(case.saving(|_| ()).unwrap().resumed);
}

/// Stops the run again and again, and resumes it each time with other memory, threads and shares of the budget.
/// Returns the states that it went through, joined. A budget that is too small must leave the checkpoint usable.
fn resumes_in_any_budget(mut case: Case, kib: std::ops::Range<usize>, seed: u64) -> String {
    let (mut random, mut states) = (fastrand::Rng::with_seed(seed), String::new());
    case.memory = kib.end << 10;
    for attempt in 0.. {
        match case.crash_after(1 + random.u64(..3 + attempt), 0) {
            Ok(_) => break,
            Err(error) if error.kind() == ErrorKind::Memory => assert!(case.memory < kib.end << 10, "{error}"),
            Err(error) => assert!(error.to_string().contains("an injected fault"), "{error}"),
        }
        assert!(attempt < 400, "no progress from {:?}", case.state());
        states += &case.state().unwrap();
        // Every third budget is the largest, in which any state fits.
        let is_largest = attempt % 3 == 2;
        case.memory = if is_largest { kib.end } else { random.usize(kib.clone()) } << 10;
        case.size_factor = if is_largest { 1.0 } else { [0.5, 1.0][random.usize(..2)] };
        case.threads = random.usize(1..4);
    }
    states
}

fn assert_stages(states: &str, stages: &[&str]) {
    let missing: Vec<_> = stages.iter().filter(|stage| !states.contains(&format!("\"{stage}\":"))).collect();
    assert!(missing.is_empty(), "no state had {missing:?}");
}

#[test]
fn strategies_with_a_union_find_resume_in_any_budget() {
    let cases = [
        (Strategy::Stream, 0, 300),
        (Strategy::Filter, 0, 9000),
        (Strategy::Filter, 5, 1500),
        (Strategy::Sort, 5, 2500),
    ];
    let resume = |(seed, (strategy, shape, vertices))| {
        resumes_in_any_budget(Case::raw(strategy, shape, vertices, 60_000), 136..500, seed)
    };
    let states: String = (0..).zip(cases).map(resume).collect();
    assert_stages(&states, &["Stream", "Gather", "Split", "Sort", "Merge"]);
}

#[test]
fn contractions_resume_in_any_budget() {
    let cases = [(Strategy::Boruvka, 0, 3000), (Strategy::Auto, 0, 80_000), (Strategy::Sweep, 1, 30_000)];
    let resume = |(seed, (strategy, shape, vertices))| {
        resumes_in_any_budget(Case::raw(strategy, shape, vertices, 60_000), 136..300, seed)
    };
    let states: String = (0..).zip(cases).map(resume).collect();
    assert_stages(&states, &["Boruvka", "Blocks", "Relabel", "Sweep", "Filter", "Order"]);
}

#[test]
fn reading_and_numbering_resume_in_any_budget() {
    let ids: [fn(u64) -> String; 3] = [
        |id| format!("vertex_{id:x}{}", "_".repeat(id as usize % 40)),
        |id| id.wrapping_mul(0x9E37_79B9_7F4A_7C15).to_string(),
        |id| (id + id / 7).to_string(),
    ];
    let mut states = String::new();
    for (seed, id) in (0..).zip(ids.into_iter().cycle().take(9)) {
        let vertices = [400, 2500, 9000][seed as usize / 3];
        let case = Case::new(
            &[("g.txt", Case::text(id, vertices, 9000))],
            ReadOptions::default(),
            ["f.tsv", "f.spw"][seed as usize % 2],
        );
        states += &resumes_in_any_budget(case, 64..400, seed);
    }
    assert_stages(&states, &["Read", "Encode", "Renumber", "OnDisk"]);
}

#[test]
fn a_dictionary_that_no_longer_fits_is_closed() {
    let names = Case::text(|id| format!("vertex_{id:x}{}", "_".repeat(id as usize % 300)), 1200, 4000);
    let mut case = Case::new(&[("g.txt", names)], ReadOptions::default(), "f.tsv").with(|case| case.memory = 1 << 20);
    let dictionary_bytes = |case: &Case| {
        let state: serde_json::Value = case.state().unwrap().split_once('\n').unwrap().1.parse().unwrap();
        let collector = &state["state"]["step"]["Ingest"]["Read"]["collector"];
        (16 * collector["dictionary"]["cells"].as_u64().unwrap(), collector["partitions"].is_array())
    };
    case.crash_until(|_| dictionary_bytes(&case).0 >= 160 << 10);
    let (bytes, has_partitions) = dictionary_bytes(&case);
    case.memory = 128 << 10;
    case.crash_after(3, 0).unwrap_err();
    assert!(!has_partitions && dictionary_bytes(&case) == (bytes, true));
    assert!(case.saving(|_| ()).unwrap().resumed);
}

#[test]
fn a_sweep_that_resumes_with_less_memory_keeps_fewer_labels() {
    let mut case = Case::raw(Strategy::Sweep, 0, 80_000, 40_000).with(|case| case.memory = 400 << 10);
    case.crash_until(|state| state.contains("\"stage\":{\"Sweep"));
    // The 40,000 labels that the sweep was to keep would take a union-find of 160 KiB.
    case.memory = 136 << 10;
    assert!(case.saving(|_| ()).unwrap().resumed);
}

#[test]
fn a_sweep_takes_its_permutation_from_the_checkpoint() {
    let mut case = Case::raw(Strategy::Sweep, 0, 2000, 9000);
    case.crash_after(3, 0).unwrap_err();
    assert!(case.state().unwrap().contains("Relabel"));
    // Another seed stands for a generator whose stream has changed.
    rewrite_state(&case, 2, |body| body.replace("seed=0", "seed=1"));
    case.options.seed = 1;
    assert!(case.saving(|_| ()).unwrap().resumed);
}

#[test]
fn a_cancelled_run_saves_first() {
    let case = Case::raw(Strategy::Sort, 0, 600, 9000);
    assert_eq!(case.saving(|storage| storage.monitor.cancel()).unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(case.state().is_some() && case.saving(|_| ()).unwrap().resumed);
}

#[test]
fn two_runs_cannot_share_a_checkpoint() {
    let case = Case::raw(Strategy::Filter, 0, 100, 100);
    let mut second = None;
    case.saving(|_| second = case.saving(|_| ()).err()).unwrap();
    assert!(second.unwrap().to_string().contains("another run is using"));
}

#[test]
fn an_input_that_changes_between_passes_is_an_error() {
    let case = Case::raw(Strategy::Filter, 5, 600, 9000);
    let setup = case.set_up(&case.options).unwrap();
    let input = File::options().write(true).open(&case.inputs[0]).unwrap();
    let output = Output::visit(|_| input.set_modified(std::time::UNIX_EPOCH));
    let error = solve_with(case.input(), output, &setup).unwrap_err();
    assert!(error.kind() == ErrorKind::Input && error.to_string().contains("changed"), "{error}");
}
