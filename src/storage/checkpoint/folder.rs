//! A checkpoint's files: the data, which is also the lock, and the state.
//!
//! The state file's first line has the format's version and the CRC-32 of the rest, which is JSON.

use std::fs::{self, DirBuilder, File};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::{FlockOperation, flock};
use rustix::io::Errno;
use serde::Serialize;

use crate::error::{Error, Result};
use crate::storage::{Meter, Monitor, direct};

const DATA: &str = "spanwood.data";
const STATE: &str = "spanwood.state";
const NEW_STATE: &str = "spanwood.state.new";

/// What a state file starts with, before its version.
const SIGNATURE: &str = "spanwood checkpoint";

/// What a folder's state file holds.
pub(crate) enum StateFile {
    Absent,
    /// The file fails its checksum, or has none.
    Damaged,
    /// The checksum of a version above the known ones is not checked.
    Present {
        version: u32,
        body: Vec<u8>,
    },
}

/// A folder that this process alone uses. If it holds no state when it is dropped, the data file is removed.
#[derive(Debug)]
pub(crate) struct Folder {
    path: PathBuf,
    data: File,
}

fn open_private(path: &Path) -> io::Result<File> {
    File::options().read(true).write(true).create(true).mode(0o600).custom_flags(libc::O_NOFOLLOW).open(path)
}

fn first_line(version: u32, crc32: u32) -> String {
    format!("{SIGNATURE} {version} {crc32:08x}\n")
}

/// Takes the checksum and length of a state, so that the state need not be held in memory as text.
#[derive(Default)]
struct Measure {
    hasher: crc32fast::Hasher,
    bytes: usize,
}

impl Write for Measure {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.hasher.update(bytes);
        self.bytes += bytes.len();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Folder {
    /// Creates the folder if need be, and locks it.
    pub(crate) fn open(path: &Path, monitor: &Monitor) -> Result<Self> {
        Ok(Self { path: path.to_owned(), data: Self::lock_data(path, monitor)? })
    }

    fn lock_data(path: &Path, monitor: &Monitor) -> Result<File> {
        let name = path.display();
        let failed =
            |cause| Error::usage(format_args!("cannot keep a checkpoint in {name}: {cause}; name a writable folder"));
        loop {
            DirBuilder::new().recursive(true).mode(0o700).create(path).map_err(failed)?;
            let data = open_private(&path.join(DATA)).map_err(failed)?;
            match flock(&data, FlockOperation::NonBlockingLockExclusive) {
                Ok(()) => {}
                Err(Errno::WOULDBLOCK) => {
                    return Err(Error::usage(format_args!(
                        "another run is using the checkpoint in {name}; wait for it to end, or name another folder"
                    )));
                }
                Err(cause) => {
                    monitor.warn(&format!("cannot lock {name}: {cause}; make sure that no other run uses it"))
                }
            }
            // A run that has just finished may have removed the file between the open and the lock.
            let own = data.metadata().map_err(failed)?;
            if fs::metadata(path.join(DATA)).is_ok_and(|named| named.ino() == own.ino()) {
                return Ok(data);
            }
        }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn data(&self) -> Result<File> {
        self.data.try_clone().map_err(|cause| self.failed(cause))
    }

    pub(super) fn failed(&self, cause: io::Error) -> Error {
        Error::io(format_args!("keep the checkpoint in {}", self.path.display()), cause)
            .advise("make room there, or name another folder with --checkpoint")
    }

    /// Reads the state file. Versions up to `known_version` have their checksum checked.
    pub(crate) fn read_state(&self, meter: &Meter, known_version: u32) -> Result<StateFile> {
        let mut first = match fs::read(self.path.join(STATE)) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(StateFile::Absent),
            outcome => outcome.map_err(|cause| self.failed(cause))?,
        };
        meter.scratch_read.add(first.len());
        let body = first.split_off(memchr::memchr(b'\n', &first).map_or(0, |end| end + 1));
        let first = String::from_utf8_lossy(&first);
        let version = first.strip_prefix(SIGNATURE).and_then(|rest| rest.split_whitespace().next()?.parse().ok());
        let is_whole = |&version: &u32| version > known_version || first == first_line(version, crc32fast::hash(&body));
        Ok(version.filter(is_whole).map_or(StateFile::Damaged, |version| StateFile::Present { version, body }))
    }

    /// Replaces the state file durably, and all at once.
    pub(super) fn replace_state(&self, meter: &Meter, version: u32, state: &impl Serialize) -> Result<()> {
        let new = self.path.join(NEW_STATE);
        let replace = || {
            let mut measure = Measure::default();
            serde_json::to_writer(&mut measure, state)?;
            let first = first_line(version, measure.hasher.finalize());
            meter.operation()?;
            let file = open_private(&new)?;
            file.set_len(0)?;
            let mut writer = BufWriter::new(&file);
            writer.write_all(first.as_bytes())?;
            serde_json::to_writer(&mut writer, state)?;
            writer.flush()?;
            meter.scratch_written.add(first.len() + measure.bytes);
            meter.operation()?;
            direct::sync(&file)?;
            meter.operation()?;
            fs::rename(&new, self.path.join(STATE))?;
            meter.operation()?;
            direct::sync(&File::open(&self.path)?)
        };
        replace().map_err(|cause| self.failed(cause))
    }

    /// Moves the checkpoint, which this run cannot use, to a new subfolder, and returns the subfolder's path.
    pub(crate) fn set_aside(&mut self, monitor: &Monitor) -> Result<PathBuf> {
        let aside = self.new_subfolder()?;
        fs::rename(self.path.join(DATA), aside.join(DATA)).map_err(|cause| self.failed(cause))?;
        self.move_state(&aside)?;
        self.data = Self::lock_data(&self.path, monitor)?;
        Ok(aside)
    }

    /// Like [`set_aside`](Self::set_aside), but the data file stays, and `copy_data` fills the subfolder's.
    pub(super) fn set_aside_with(&self, copy_data: impl FnOnce(&File) -> Result<()>) -> Result<PathBuf> {
        let aside = self.new_subfolder()?;
        let copy = open_private(&aside.join(DATA)).map_err(|cause| self.failed(cause))?;
        copy_data(&copy)?;
        direct::sync(&copy).map_err(|cause| self.failed(cause))?;
        self.move_state(&aside).map(|()| aside)
    }

    fn new_subfolder(&self) -> Result<PathBuf> {
        let mut paths = (1..).map(|number| self.path.join(format!("unused-{number}")));
        let path = paths.find(|path| path.symlink_metadata().is_err()).expect("the numbers do not run out");
        DirBuilder::new().mode(0o700).create(&path).map_err(|cause| self.failed(cause)).map(|()| path)
    }

    fn move_state(&self, subfolder: &Path) -> Result<()> {
        let moved = fs::rename(self.path.join(STATE), subfolder.join(STATE));
        let sync = |path: &Path| direct::sync(&File::open(path)?);
        moved.and_then(|()| sync(subfolder)).and_then(|()| sync(&self.path)).map_err(|cause| self.failed(cause))
    }

    /// Removes the state file durably, since its data may be overwritten next.
    pub(crate) fn remove_state(&self) -> Result<()> {
        match fs::remove_file(self.path.join(STATE)) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(()),
            outcome => {
                outcome.and_then(|()| direct::sync(&File::open(&self.path)?)).map_err(|cause| self.failed(cause))
            }
        }
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::remove_file(self.path.join(NEW_STATE));
        if self.path.join(STATE).try_exists().is_ok_and(|exists| !exists) {
            let _ = fs::remove_file(self.path.join(DATA));
            // This fails, as it should, if the user keeps anything else there.
            let _ = fs::remove_dir(&self.path);
        }
        // Background threads may hold the file open for a moment longer.
        let _ = flock(&self.data, FlockOperation::Unlock);
    }
}
