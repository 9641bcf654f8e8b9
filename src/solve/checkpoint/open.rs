//! Opening a checkpoint, and removing it or setting it aside.
//!
//! Only a finished run and a failed checksum remove a checkpoint. One from another run moves to a subfolder. One that
//! cannot be understood, or that does not fit the budget, stays where it is and stops the run.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path};

use super::state::{SavedRun, Step};
use super::v1;
use crate::error::{Error, ErrorKind, Result};
use crate::format::Input;
use crate::format::write::Output;
use crate::settings::{Options, Setup};
use crate::storage::checkpoint::{Checkpoint, Folder, Saved, Saver, StateFile, VERSION};
use crate::storage::{Monitor, Schedule, Storage};

/// The checkpoint of a run, and what each of its states says about the run.
pub(crate) struct RunCheckpoint {
    pub store: Checkpoint,
    identity: Vec<String>,
    memory: u64,
}

impl RunCheckpoint {
    /// Saves the step that `describe` returns, if a save is due.
    pub(crate) fn save(&self, describe: impl FnOnce(&mut Saver<'_>) -> Result<Step>) -> Result<()> {
        let piped = || self.store.storage.meter.piped();
        self.store.save(|to| {
            Ok(SavedRun { identity: self.identity.clone(), piped: piped(), memory: self.memory, step: describe(to)? })
        })
    }

    /// Once the pipes have been read, returns the `saved` run if it read the same bytes, and otherwise sets it aside.
    pub(crate) fn keep_if_same_pipes(&self, saved: Option<SavedRun>) -> Result<Option<SavedRun>> {
        let storage = &self.store.storage;
        if saved.as_ref().is_none_or(|saved| saved.piped == storage.meter.piped()) {
            return Ok(saved);
        }
        warn_of_other_run(&storage.monitor, &self.store.set_aside()?);
        Ok(None)
    }
}

/// What a checkpoint must know of a run's output.
pub(crate) trait RunOutput: Sized {
    /// A line that tells this output from those whose runs save another state.
    fn identity(&self) -> Option<String>;

    /// A copy with which the run can start again, if there can be one.
    fn duplicate(&self) -> Option<Self>;

    /// Whether a failed run has left no trace in the output.
    fn is_untouched(&self, storage: &Storage) -> bool;
}

impl RunOutput for Output<'_> {
    fn identity(&self) -> Option<String> {
        // The output's format decides whether the vertices are listed before the edges are consumed.
        self.ending().map(|ending| format!("output={ending}"))
    }

    fn duplicate(&self) -> Option<Self> {
        Output::duplicate(self)
    }

    fn is_untouched(&self, storage: &Storage) -> bool {
        match self.path() {
            Some(path) => fs::metadata(path).ok().is_none_or(|file| file.is_file()),
            None => storage.meter.counts().output_written_bytes == 0,
        }
    }
}

/// Calls `run` with the checkpoint in `folder`, and removes the checkpoint if the run finishes. `set_up` checks
/// options. If saved data turns out damaged, the run starts again, where its input and output allow that.
pub(crate) fn with_checkpoint<O: RunOutput, T>(
    input: Input<'_>,
    output: O,
    options: &Options,
    folder: &Path,
    set_up: &dyn Fn(&Options) -> Result<Setup>,
    run: impl Fn(Input<'_>, O, &Setup, Option<&RunCheckpoint>, Option<SavedRun>) -> Result<T>,
) -> Result<T> {
    let (mut setup, identity) = (set_up(options)?, describe_run(&input, &output, options)?);
    let mut locked = Folder::open(folder, &options.monitor)?;
    check_apart(&input, folder)?;
    let mut saved = read_state(&locked, &setup)?;
    if saved.take_if(|saved| saved.state.identity != identity).is_some() {
        warn_of_other_run(&options.monitor, &locked.set_aside(&options.monitor)?);
    }
    let (data, saved) = saved.map(|saved| (saved.data, saved.state)).unzip();
    let saved_memory = saved.as_ref().map(|saved| saved.memory);
    // A default budget is half the free RAM, and moves with it. It gives way to a saved one of up to three quarters.
    let default_range = setup.request.memory + 1..=setup.request.memory / 2 * 3;
    if options.memory.is_none() && saved_memory.is_some_and(|memory| default_range.contains(&memory)) {
        setup =
            Setup { memory_source: "the checkpoint", ..set_up(&Options { memory: saved_memory, ..options.clone() })? };
    }
    let schedule = options.checkpoint_interval.map_or(Schedule::Automatic, Schedule::Every);
    let store = Checkpoint::open(setup.storage.clone(), locked, schedule, data)?;
    setup.storage = store.storage.clone();
    let checkpoint = RunCheckpoint { store, identity, memory: setup.request.memory };

    let again = input.duplicate().zip(output.duplicate()).filter(|_| saved.is_some());
    let report = match run(input, output, &setup, Some(&checkpoint), saved) {
        Err(damage) if damage.is_failed_checksum() => {
            checkpoint.store.remove()?;
            let Some((input, output)) = again.filter(|(_, output)| output.is_untouched(&setup.storage)) else {
                return Err(damage.advise("the checkpoint is removed, so the next run starts afresh"));
            };
            options.monitor.warn("the checkpoint's data is damaged; starting afresh");
            run(input, output, &setup, Some(&checkpoint), None)?
        }
        Err(error) if error.kind() == ErrorKind::Memory && saved_memory > Some(checkpoint.memory) => {
            let mib = saved_memory.unwrap_or(0).div_ceil(1 << 20);
            return Err(error.advise(format_args!("the checkpoint is kept, and was made with --memory {mib}M")));
        }
        outcome => outcome?,
    };
    checkpoint.store.remove().map(|()| report)
}

fn warn_of_other_run(monitor: &Monitor, moved_to: &Path) {
    let place = moved_to.display();
    monitor.warn(&format!(
        "the checkpoint was made with another input or other options, and is now in {place}; starting afresh"
    ));
}

/// The state in `folder`, if there is a whole one.
fn read_state(folder: &Folder, setup: &Setup) -> Result<Option<Saved<SavedRun>>> {
    let name = folder.path().display();
    let understood = match folder.read_state(&setup.storage.meter, VERSION)? {
        StateFile::Absent => return Ok(None),
        StateFile::Damaged => {
            setup.storage.monitor.warn(&format!("the checkpoint in {name} is damaged; starting afresh"));
            return folder.remove_state().map(|()| None);
        }
        StateFile::Present { version: 1, body } => v1::read(&body, setup.seed),
        StateFile::Present { version: VERSION, body } => serde_json::from_slice(&body),
        StateFile::Present { version, .. } => {
            let message = format!("the checkpoint in {name} has version {version}, from a later Spanwood");
            return Err(Error::usage(message).advise("resume with that Spanwood, or name another folder"));
        }
    };
    understood.map(Some).map_err(|cause| {
        Error::usage(format_args!("the checkpoint in {name} cannot be understood: {cause}"))
            .advise("resume with the Spanwood that made it, or name another folder")
    })
}

/// A usage error if `folder` would be read as a part of a folder of inputs.
fn check_apart(input: &Input<'_>, folder: &Path) -> Result<()> {
    // A folder of inputs passes over names that begin with a dot or an underscore.
    let is_read = |part: Component<'_>| !matches!(part.as_os_str().as_encoded_bytes(), [b'.' | b'_', ..]);
    let holds_folder = |path: &Path| {
        let (Ok(folder), Ok(path)) = (fs::canonicalize(folder), fs::canonicalize(path)) else { return false };
        folder.strip_prefix(path).is_ok_and(|rest| rest.components().all(is_read))
    };
    let Some(path) = input.named_paths().iter().find(|path| holds_folder(path)) else { return Ok(()) };
    let (name, path) = (folder.display(), path.display());
    Err(Error::usage(format_args!("--checkpoint {name} would be read as part of {path}; name another folder")))
}

/// A file's path, size and times, which any change to it moves. A pipe is known by its content, once that is read.
fn describe_file(path: &Path) -> String {
    match fs::metadata(path).ok().filter(|file| file.is_file() && path != Path::new("-")) {
        Some(file) => {
            let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
            let times = [file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec()];
            format!("{}: {} bytes, {times:?}", path.as_os_str().as_encoded_bytes().escape_ascii(), file.len())
        }
        None => "a pipe".to_owned(),
    }
}

/// The lines that tell one run from another. Stored checkpoints hold them, so their wording must not change.
fn describe_run(input: &Input<'_>, output: &impl RunOutput, options: &Options) -> Result<Vec<String>> {
    let Some(paths) = input.paths()? else {
        return Err(Error::usage(
            "a checkpoint needs edges from files or pipes, which it can know again; write them to a file",
        ));
    };
    let Options { strategy, kernel, maximum, seed, .. } = options;
    let mut lines = vec![format!("{strategy} {kernel} maximum={maximum} seed={seed}")];
    lines.extend(output.identity());
    lines.extend(input.options().settings());
    lines.extend(paths.iter().chain(&input.options().vertices).map(|path| describe_file(path)));
    Ok(lines)
}
