//! A file that appears whole or not at all; or a pipe or device, written as it is.
//!
//! Data goes to a temporary file in the same folder, which is synced and then renamed. On Linux that file has no
//! name until then, so nothing is left behind however the process ends.

mod obstacle;

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::error::{Error, Result};
use crate::storage::{sync, write_back};

/// The mode of a new file, before the user's umask narrows it.
const ORDINARY_MODE: u32 = 0o666;

/// The number of bytes after which write-back is started, since a container is charged for dirty pages. At most two
/// such steps are dirty, and the final sync waits for no more than that.
const STEP: usize = 8 << 20;

/// An open output. Dropping it uncommitted leaves an existing regular file as it was.
#[derive(Debug)]
pub(crate) struct Target {
    file: File,
    name: String,
    /// `None` for a pipe or device, which is written in place.
    staged: Option<Staged>,
}

/// A file that will be given the name `path` when it is committed.
#[derive(Debug)]
struct Staged {
    path: PathBuf,
    /// `None` while the file has no name.
    temporary: Option<TempPath>,
    /// Bytes written since the last write-back began.
    dirty: usize,
}

impl Target {
    pub(crate) fn stdout() -> Result<Self> {
        let name = "standard output".to_owned();
        let file = io::stdout().as_fd().try_clone_to_owned().map_err(|cause| failed(&name, cause))?.into();
        Ok(Self { file, name, staged: None })
    }

    /// Like [`create`](Self::create), where `-` is standard output.
    pub(crate) fn file_or_stdout(path: &Path) -> Result<Self> {
        if path == Path::new("-") { Self::stdout() } else { Self::create(path) }
    }

    /// Fails now if `path` cannot be written.
    pub(crate) fn create(path: &Path) -> Result<Self> {
        Self::create_with(path, system::anonymous)
    }

    /// Like [`create`](Self::create). `anonymous` opens a nameless file in a folder, and tests replace it.
    pub(super) fn create_with(path: &Path, anonymous: fn(&Path) -> Option<File>) -> Result<Self> {
        let name = path.display().to_string();
        if let Some(obstacle) = follow_links(path).and_then(|path| obstacle::to_replacing(&path)) {
            return Err(Error::usage(format_args!("cannot replace {name}: {obstacle}")));
        }
        match open(path, anonymous) {
            Ok((file, staged)) => Ok(Self { file, name, staged }),
            Err(cause) if is_full(&cause) => Err(failed(&name, cause)),
            Err(cause) => Err(Error::usage(format_args!(
                "cannot write {name}: {cause}; name a writable file in a folder that exists"
            ))),
        }
    }

    /// The name that messages use.
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.file.is_terminal()
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).map_err(|cause| failed(&self.name, cause))?;
        let Some(staged) = &mut self.staged else { return Ok(()) };
        staged.dirty += bytes.len();
        if staged.dirty < STEP {
            return Ok(());
        }
        staged.dirty = 0;
        write_back(&self.file).map_err(|cause| failed(&self.name, cause))
    }

    /// Commits `targets`, but only once the data of all is durable. So a full disk leaves all old files as they were.
    pub(crate) fn commit_all(targets: Vec<Self>) -> Result<()> {
        for target in targets.iter().filter(|target| target.staged.is_some()) {
            sync(&target.file).map_err(|cause| failed(&target.name, cause))?;
        }
        targets.into_iter().try_for_each(Self::commit)
    }

    /// Makes the data durable, and then gives the file its name.
    pub(crate) fn commit(self) -> Result<()> {
        let Some(Staged { path, temporary, .. }) = self.staged else { return Ok(()) };
        let place = || {
            sync(&self.file)?;
            let temporary = match temporary {
                Some(temporary) => temporary,
                None if system::link(&self.file, &path).is_ok() => return Ok(()),
                // A link cannot replace a file, so the link gets a temporary name and is then renamed.
                None => {
                    temporary_name().make_in(folder(&path), |name| system::link(&self.file, name))?.into_temp_path()
                }
            };
            temporary.persist(&path).map_err(|failure| failure.error)
        };
        place().map_err(|cause| failed(&self.name, cause))?;
        // The file is in place and complete. A folder that cannot be read or synced does not undo that.
        let _ = File::open(folder(&path)).and_then(|folder| sync(&folder));
        Ok(())
    }
}

pub(super) fn failed(name: &str, cause: io::Error) -> Error {
    let remedy = match cause.kind() {
        io::ErrorKind::FileTooLarge => Some("raise the file size limit (ulimit -f), or write to another disk"),
        _ => is_full(&cause).then_some("free some space there, or write to another disk"),
    };
    remedy.into_iter().fold(Error::io(format_args!("write {name}"), cause), Error::advise)
}

fn is_full(cause: &io::Error) -> bool {
    matches!(cause.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded)
}

fn open(path: &Path, anonymous: fn(&Path) -> Option<File>) -> io::Result<(File, Option<Staged>)> {
    let old = match fs::metadata(path) {
        Ok(old) => Some(old),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
        Err(cause) => return Err(cause),
    };
    let replaceable = old.as_ref().is_none_or(Metadata::is_file);
    let Some(path) = follow_links(path).filter(|_| replaceable) else {
        // Appending keeps the meaning of the shell's `>>` for a path such as /dev/stdout.
        let append = old.is_some_and(|old| old.is_file());
        return Ok((File::options().write(true).append(append).open(path)?, None));
    };
    if path.file_name().is_none() || path.as_os_str().as_encoded_bytes().ends_with(b"/") {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    if old.is_some() {
        // Renaming would get round a file's write protection.
        rustix::fs::access(&path, rustix::fs::Access::WRITE_OK)?;
    }
    let (file, temporary) = match anonymous(folder(&path)) {
        Some(file) => (file, None),
        None => {
            let mode = old.as_ref().map_or(ORDINARY_MODE, |old| old.mode() & 0o777);
            // The error of `make_in` does not name the hidden file, which would mean nothing to the user.
            let create = |name: &Path| File::options().write(true).create_new(true).mode(mode).open(name);
            let (file, temporary) = temporary_name().make_in(folder(&path), create)?.into_parts();
            (file, Some(temporary))
        }
    };
    if let Some(old) = old {
        // Not every user may give a file away, and not every file system has owners or modes.
        let _ = std::os::unix::fs::fchown(&file, None, Some(old.gid()));
        let _ = file.set_permissions(Permissions::from_mode(old.mode() & 0o777));
        let _ = std::os::unix::fs::fchown(&file, Some(old.uid()), None);
    }
    Ok((file, Some(Staged { path, temporary, dirty: 0 })))
}

/// The path at which a chain of symbolic links ends. That path need not exist. `None` if the chain ends at an open file
/// descriptor.
fn follow_links(path: &Path) -> Option<PathBuf> {
    let mut path = path.to_owned();
    // Linux follows no more links than this.
    for _ in 0..=40 {
        if fs::canonicalize(folder(&path)).is_ok_and(|real| real.starts_with("/proc") || real == Path::new("/dev/fd")) {
            return None;
        }
        let Ok(next) = fs::read_link(&path) else { return Some(path) };
        path = folder(&path).join(next);
    }
    None
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn temporary_name() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".spanwood-").suffix(".part");
    builder
}

#[cfg(target_os = "linux")]
mod system {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::Path;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    fn descriptor(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    /// A nameless file in `folder` that [`link`] can name, where the system has such files.
    pub(super) fn anonymous(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = rustix::fs::open(folder, flags, Mode::from_raw_mode(super::ORDINARY_MODE)).ok()?.into();
        Path::new(&descriptor(&file)).exists().then_some(file)
    }

    pub(super) fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, descriptor(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    pub(super) fn anonymous(_: &Path) -> Option<File> {
        None
    }

    pub(super) fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
